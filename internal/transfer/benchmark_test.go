package transfer

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"testing"

	"crabdb/internal/crabtest"
)

func smallRecords(n int) []byte {
	var text []byte
	for _, id := range rand.New(rand.NewPCG(1, 2)).Perm(n) {
		text = fmt.Appendf(text, `{"id":%d,"name":"user %[1]d","age":%d,"active":%t}`+"\n", id, id%90, id%2 == 0)
	}
	return text
}

func BenchmarkTransfer(b *testing.B) {
	db, text := dial(b, crabtest.Start(b).Addr), smallRecords(200_000)
	options := Options{Format: Records, KeyField: "id", Prefix: "user:", Server: AskServer(b.Context(), db)}
	b.Run("import", func(b *testing.B) {
		for b.Loop() {
			plan, err := Check(bytes.NewReader(text), options)
			if err != nil {
				b.Fatal(err)
			}
			if _, err := plan.Load(b.Context(), db, func(int) {}); err != nil {
				b.Fatal(err)
			}
			plan.Close()
		}
	})
	b.Run("export", func(b *testing.B) {
		for b.Loop() {
			if _, err := Export(b.Context(), db, "*", io.Discard, func(int, int) {}); err != nil {
				b.Fatal(err)
			}
		}
	})
}
