package bench_test

import (
	"context"
	"log"
	"os"

	"crabdb/bench"
)

func Example() {
	c := bench.DefaultConfig()
	c.Targets = []string{"crab://127.0.0.1:7227"}
	c.Rates = []int{10_000, 50_000}
	c.FailIf = []string{"p99>5ms"}

	report, err := bench.Run(context.Background(), c)
	if err != nil {
		log.Fatal(err)
	}
	if err := report.WriteTable(os.Stdout); err != nil {
		log.Fatal(err)
	}
	if err := report.Err(); err != nil {
		log.Fatal(err)
	}
}
