package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"crabdb/bench"
	"crabdb/internal/display"
)

type benchCmd struct {
	Targets []string `arg:"" optional:"" name:"target" help:"crab://HOST:PORT or redis://HOST:PORT; crabs:// or rediss:// for TLS; unix:PATH or redis+unix:PATH. End one with #NAME to label it. With none, a server is started for the run."`

	Connections []quantity    `group:"Load" short:"c" default:"50" placeholder:"N" help:"Connections to each target (${default}). A list is a sweep."`
	Pipeline    []quantity    `group:"Load" short:"P" default:"1" placeholder:"N" help:"Requests in flight on each connection (${default}). A list is a sweep."`
	Rate        []quantity    `group:"Load" short:"r" placeholder:"N" help:"Send this many operations a second, such as 50k, whatever the target does. A list is a sweep."`
	MaxP99      time.Duration `group:"Load" name:"max-p99" placeholder:"TIME" help:"Search for the highest rate that keeps p99 within this."`
	Duration    time.Duration `group:"Load" short:"d" default:"8s" help:"Measured time for each target and step of a sweep."`
	Warmup      time.Duration `group:"Load" default:"1s" help:"Unmeasured load before that."`
	Slice       time.Duration `group:"Load" default:"500ms" help:"One target's turn, when there are several."`
	Timeout     time.Duration `group:"Load" default:"5s" help:"The longest wait for a connection or a reply."`
	Threads     int           `group:"Load" placeholder:"N" help:"Event loops (half the cores, at most 8)."`
	Spin        bool          `group:"Load" help:"Never sleep, for the most exact latency. Each loop then needs a core of its own."`

	Workload     string    `group:"Workload" short:"w" default:"mix" help:"get, set, mix (9 reads to a write), ycsb-a, ycsb-b, ycsb-c, ycsb-f, documents, links, or weights such as get=8,set=1,rmw=1."`
	Keys         quantity  `group:"Workload" default:"100k" help:"Keys to load and use."`
	Distribution string    `group:"Workload" placeholder:"NAME" help:"uniform, zipf or zipf:EXPONENT (zipf for YCSB, else uniform)."`
	ValueSize    sizeRange `group:"Workload" placeholder:"SIZE" help:"A size, or a range such as 64-4KiB (64; 1000 for YCSB; 1KiB for documents)."`
	LinkDepth    int       `group:"Workload" default:"2" help:"Links followed along each path."`
	LinkFanout   int       `group:"Workload" default:"3" help:"Links in each document."`
	Seed         uint64    `group:"Workload" default:"1" help:"Decides every key and value."`
	Verify       bool      `group:"Workload" help:"Fail on any wrong, stale, lost or misordered reply."`
	KeyPrefix    string    `group:"Workload" default:"bench:" help:"The start of every key that is touched."`
	NoPreload    bool      `group:"Workload" help:"Do not write the keys first."`
	KeepKeys     bool      `group:"Workload" help:"Do not delete the keys afterwards."`

	Idle        share     `group:"Connection" placeholder:"SHARE" help:"Hold this share of the connections open and silent, such as 90%."`
	ConnectRate quantity  `group:"Connection" default:"10k" help:"The most connections opened a second."`
	Churn       quantity  `group:"Connection" placeholder:"N" help:"Replace this many connections a second."`
	Source      []sources `group:"Connection" placeholder:"IP" help:"Connect from these local addresses in turn. Also a range: 127.0.0.1-127.0.0.8."`
	credentials

	JSON   string   `group:"Results" placeholder:"FILE" help:"Write every figure as JSON; - is standard output."`
	HTML   string   `group:"Results" placeholder:"FILE" help:"Write one page of charts that opens offline."`
	Title  string   `group:"Results" placeholder:"TEXT" help:"A heading for the results."`
	FailIf []string `group:"Results" placeholder:"CONDITION" help:"Exit with 1 if a run meets this, such as 'p99>5ms' or 'ops_per_second<50000'."`
	Quiet  bool     `group:"Results" short:"q" help:"Show no progress."`
}

func (c *benchCmd) Run(ctx context.Context, std *streams) (err error) {
	config, err := c.config()
	if err = cmp.Or(err, config.Validate(), c.checkOutputs()); err != nil {
		return usageError{err}
	}
	if len(config.Targets) == 0 {
		loops := max(runtime.GOMAXPROCS(0)-config.Threads, 1) // more would take turns with the generator
		child, startErr := startChild(ctx, loops)
		if startErr != nil {
			return startErr
		}
		defer func() { err = cmp.Or(child.stop(), err) }() // its death explains any other failure
		if !c.Quiet {
			fmt.Fprintf(std.err, "started crabdb serve --loops %d --data-dir %s\n", loops, display.Escape(child.dir))
		}
		config.Targets, config.KeepKeys = []string{"crab://" + child.addr + "#crabdb"}, true
	}
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), config.Threads+1)) // one to spare, for dialing
	progress := newBenchProgress(std.err)
	if !c.Quiet {
		config.Progress = progress.show
	}
	report, err := bench.Run(ctx, config)
	progress.clear()
	if err != nil {
		return err
	}
	return cmp.Or(c.writeOutputs(report, std), report.Err())
}

func (c *benchCmd) config() (config bench.Config, err error) {
	config = bench.Config{
		Targets: c.Targets,

		Connections: ints(c.Connections),
		Pipelines:   ints(c.Pipeline),
		Rates:       ints(c.Rate),
		MaxP99:      c.MaxP99,
		Duration:    c.Duration,
		Warmup:      c.Warmup,
		Slice:       c.Slice,
		Timeout:     c.Timeout,
		Threads:     cmp.Or(c.Threads, bench.DefaultConfig().Threads),
		Spin:        c.Spin,

		Workload:     c.Workload,
		Keys:         int(c.Keys),
		Distribution: c.Distribution,
		MinValueSize: int(c.ValueSize.least),
		MaxValueSize: int(c.ValueSize.most),
		LinkDepth:    c.LinkDepth,
		LinkFanout:   c.LinkFanout,
		Seed:         c.Seed,
		Verify:       c.Verify,
		KeyPrefix:    c.KeyPrefix,
		SkipPreload:  c.NoPreload,
		KeepKeys:     c.KeepKeys,

		IdleShare:   float64(c.Idle),
		ConnectRate: int(c.ConnectRate),
		Churn:       int(c.Churn),

		Title:  c.Title,
		FailIf: c.FailIf,
	}
	for _, addresses := range c.Source {
		config.Sources = append(config.Sources, addresses...)
	}
	if c.Rate != nil && len(c.Rate) == 0 {
		return config, errors.New("--rate needs a value")
	}
	if config.Password, err = readPassword(c.PasswordFile); err != nil {
		return config, err
	}
	config.TLS, err = c.tlsConfig()
	return config, err
}
