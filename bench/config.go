package bench

import (
	"crypto/tls"
	"net/netip"
	"runtime"
	"time"
)

// Config describes a benchmark. Start from [DefaultConfig], since the zero value is not
// valid. Errors name a field by its flag in crabdb bench.
type Config struct {
	// Targets are URLs: crab://HOST:PORT, redis://HOST:PORT, crabs:// and rediss://
	// for TLS, unix:PATH and redis+unix:PATH. A #NAME at the end labels one in
	// reports. The others are compared with the first.
	Targets  []string
	Password string      // sent to the targets that ask for one
	TLS      *tls.Config // nil trusts the system's authorities

	// Every combination of these three is measured.
	Connections []int // to each target
	Pipelines   []int // the most requests in flight on one connection
	Rates       []int // operations a second in an open loop; none for a closed loop

	// MaxP99, if not zero, asks for the highest rate whose p99 stays within it.
	MaxP99 time.Duration

	Duration time.Duration // measured, for each target and combination
	Warmup   time.Duration // of unmeasured load before that
	Slice    time.Duration // one target's turn, when there are several
	Timeout  time.Duration // for a connection or a reply

	// Threads is the number of event loops. Each holds one of GOMAXPROCS even while
	// it waits, so unless one more is left, dialing is delayed by milliseconds.
	Threads int
	// Spin keeps each loop from sleeping. That takes a whole core, and keeps the time
	// to wake one, which on a virtual machine may be milliseconds, out of the figures.
	Spin bool

	IdleShare   float64      // of the connections, held open and silent; from 0 to below 1
	ConnectRate int          // the most connections opened a second
	Churn       int          // connections replaced a second
	Sources     []netip.Addr // local addresses, used in turn

	// Workload is get, set, mix, ycsb-a, ycsb-b, ycsb-c, ycsb-f, documents or links,
	// or weights such as "get=8,set=1,rmw=1", which may also follow a name.
	Workload     string
	Distribution string // of the keys: uniform, zipf or zipf:S; empty for the workload's own
	Keys         int    // how many; in the workload links, at each level
	KeyPrefix    string // the start of every key that is touched
	MinValueSize int    // in bytes; zero for the workload's own
	MaxValueSize int    // zero for the same as MinValueSize
	LinkDepth    int    // in the workload links, how many are followed along each path
	LinkFanout   int    // and how many each document holds
	Seed         uint64 // decides the values, and each connection's requests
	Verify       bool   // check every reply against what was written
	SkipPreload  bool   // do not write the keys first
	KeepKeys     bool   // leave the keys on the targets afterwards

	// FailIf holds conditions such as "p99>5ms". One on errors replaces the rule
	// that any error fails the benchmark.
	FailIf []string

	Title string // heads the reports

	// Progress, if set, is called often, from the goroutine of [Run].
	Progress func(Progress)
}

// Progress is the state of a running benchmark.
type Progress struct {
	Stage  string  // what is being done
	Done   float64 // how much of it, from 0 to 1
	Detail string  // the latest figures, if there are any
}

// DefaultConfig returns a benchmark of about ten seconds that lacks only its Targets.
func DefaultConfig() Config {
	return Config{
		Connections: []int{50},
		Pipelines:   []int{1},
		Duration:    8 * time.Second,
		Warmup:      time.Second,
		Slice:       500 * time.Millisecond,
		Timeout:     5 * time.Second,
		Threads:     min(max(runtime.GOMAXPROCS(0)/2, 1), 8), // half the cores are left to a server
		ConnectRate: 10_000,
		Workload:    "mix",
		Keys:        100_000,
		KeyPrefix:   "bench:",
		LinkDepth:   2,
		LinkFanout:  3,
		Seed:        1,
	}
}

// Validate returns what makes c senseless or impossible in this process, without
// connecting to anything. It lets Targets be empty.
func (c Config) Validate() error {
	_, err := newPlan(c)
	return err
}
