package bench

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"crabdb/bench/internal/dial"
	"crabdb/bench/internal/load"
	"crabdb/bench/internal/report"
	"crabdb/bench/internal/workload"
)

const (
	// maxInFlight bounds connections times pipeline. Each takes 32 bytes from the start.
	maxInFlight = 1 << 24
	// maxRate is a request a nanosecond, the resolution of a schedule.
	maxRate    = 1_000_000_000
	maxThreads = 256
	// The shortest duration leaves room for a few samples. The longest keeps the
	// sums of times far from overflow.
	shortest, longest = 10 * time.Millisecond, 1000 * time.Hour
	// spareDescriptors is for the standard files, the runtime and the reports.
	spareDescriptors = 32
)

// plan is a Config that makes sense, parsed.
type plan struct {
	Config
	targets     []dial.Target
	spec        workload.Spec
	conditions  []report.Condition
	descriptors int // that fleets may use
}

func newPlan(c Config) (*plan, error) {
	p := &plan{Config: c}
	for _, step := range []func() error{
		p.checkLoad, p.checkTimes, p.parseWorkload, p.parseTargets, p.parseConditions, p.checkDescriptors,
	} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (p *plan) checkLoad() error {
	if len(p.Connections) == 0 || len(p.Pipelines) == 0 {
		return errors.New("--connections and --pipeline need a value")
	}
	err := cmp.Or(
		within("--connections", 1, maxInFlight, p.Connections...),
		within("--pipeline", 1, maxInFlight, p.Pipelines...),
		within("--rate", 1, maxRate, p.Rates...),
		within("--threads", 1, maxThreads, p.Threads),
		within("--connect-rate", 1, maxRate, p.ConnectRate),
	)
	switch {
	case err != nil:
		return err
	case slices.Max(p.Connections)*slices.Max(p.Pipelines) > maxInFlight:
		return fmt.Errorf("--connections times --pipeline must be at most %d", maxInFlight)
	case !(p.IdleShare >= 0 && p.IdleShare < 1):
		return errors.New("--idle must be at least 0% and below 100%")
	case p.Churn < 0 || p.Churn > p.ConnectRate:
		return fmt.Errorf("--churn must be between 0 and --connect-rate, which is %d", p.ConnectRate)
	case p.MaxP99 != 0 && len(p.Rates) > 0:
		return errors.New("--max-p99 searches for a rate, so it cannot go with --rate")
	}
	return nil
}

func (p *plan) checkTimes() error {
	return cmp.Or(
		within("--duration", shortest, longest, p.Duration),
		within("--slice", shortest, longest, p.Slice),
		within("--timeout", shortest, longest, p.Timeout),
		within("--warmup", 0, longest, p.Warmup),
		within("--max-p99", 0, longest, p.MaxP99),
	)
}

// within checks a flag's values against its range, and against each other.
func within[N int | time.Duration](flag string, least, most N, values ...N) error {
	for i, v := range values {
		if v < least || v > most {
			return fmt.Errorf("%s must be between %v and %v, not %v", flag, least, most, v)
		}
		if slices.Contains(values[:i], v) {
			return fmt.Errorf("%s lists %v twice", flag, v)
		}
	}
	return nil
}

func (p *plan) parseWorkload() (err error) {
	p.spec, err = workload.Parse(workload.Options{
		Name: p.Workload, Distribution: p.Distribution, Prefix: p.KeyPrefix, Keys: p.Keys,
		MinSize: p.MinValueSize, MaxSize: p.MaxValueSize, Depth: p.LinkDepth, Fanout: p.LinkFanout,
		Seed: p.Seed, Verify: p.Verify,
	})
	if err != nil {
		return err
	}
	widest := p.layout(slices.Max(p.Connections), 1)
	switch writers := widest.Connections - widest.Idle; {
	case p.Verify && p.SkipPreload:
		return errors.New("--verify must know what each key holds, so it cannot go with --no-preload")
	case p.Verify && p.spec.Writes() && p.Keys < writers:
		return fmt.Errorf("--verify gives each connection keys of its own to write: raise --keys to %d", writers)
	}
	return nil
}

func (p *plan) parseTargets() error {
	if !printable(p.Title) {
		return errors.New("--title holds a character that cannot be printed")
	}
	for i, url := range p.Targets {
		target, err := dial.ParseTarget(url)
		switch {
		case err != nil:
			return fmt.Errorf("target %d: %w", i+1, err) // by number, since it may hold a password
		case !printable(target.URL + target.Name):
			return fmt.Errorf("target %d holds a character that cannot be printed", i+1)
		case slices.ContainsFunc(p.targets, func(t dial.Target) bool { return t.Name == target.Name }):
			return fmt.Errorf("two targets are called %s: end one with #NAME", target.Name)
		}
		p.targets = append(p.targets, target)
	}
	if p.TLS != nil && !slices.ContainsFunc(p.targets, dial.Target.TLS) {
		return errors.New("the --tls flags need a crabs:// or rediss:// target")
	}
	return nil
}

func printable(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool { return !strconv.IsGraphic(r) })
}

func (p *plan) parseConditions() error {
	for _, text := range p.FailIf {
		condition, err := report.ParseCondition(text)
		if err != nil {
			return err
		}
		p.conditions = append(p.conditions, condition)
	}
	return nil
}

// checkDescriptors needs no Setrlimit: Go raises the soft limit to the hard one at start.
func (p *plan) checkDescriptors() error {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		return fmt.Errorf("reading the descriptor limit: %w", err)
	}
	p.descriptors = int(min(limit.Cur, 1<<30)) - spareDescriptors
	widest := p.layout(slices.Max(p.Connections), 1)
	if need := widest.Descriptors(); need > p.descriptors {
		return fmt.Errorf("%d connections need %d descriptors and the limit is %d: raise it with ulimit -n %[2]d, or lower --connections",
			widest.Connections, need+spareDescriptors, limit.Cur)
	}
	return nil
}

func (p *plan) layout(connections, pipeline int) load.Layout {
	return load.Layout{
		Connections: connections, Idle: min(int(p.IdleShare*float64(connections)+0.5), connections-1),
		Pipeline: pipeline, Threads: p.Threads, Spin: p.Spin, ConnectRate: float64(p.ConnectRate), Timeout: p.Timeout,
	}
}

// points returns every combination to measure, the rate changing fastest.
func (p *plan) points() (points []report.Point) {
	rates := p.Rates
	if len(rates) == 0 {
		rates = []int{0}
	}
	for _, connections := range p.Connections {
		for _, pipeline := range p.Pipelines {
			for _, rate := range rates {
				points = append(points, report.Point{Connections: connections, Pipeline: pipeline, Rate: float64(rate)})
			}
		}
	}
	return points
}
