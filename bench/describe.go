package bench

import (
	"fmt"

	"crabdb/bench/internal/report"
	"crabdb/bench/internal/workload"
)

// describe says in a line what the figures are figures of.
func (p *plan) describe() string {
	values := "strings"
	switch p.spec.Shape {
	case workload.Documents:
		values = "documents"
	case workload.Links:
		values = fmt.Sprintf("roots with links %d deep and %d wide, each node", p.LinkDepth, p.LinkFanout)
	}
	size := report.Count(p.spec.MinSize)
	if p.spec.MaxSize > p.spec.MinSize {
		size += " to " + report.Count(p.spec.MaxSize)
	}
	return fmt.Sprintf("%s on %s %s of %s bytes, %s, for %v",
		p.spec.Shares(), report.Count(p.Keys), values, size, p.spec.Distribution, p.Duration)
}

// settings returns what a report needs for its benchmark to be repeated.
func (p *plan) settings() map[string]any {
	s := map[string]any{
		"connections": p.Connections, "pipeline": p.Pipelines, "threads": p.Threads, "spin": p.Spin,
		"duration": p.Duration.String(), "warmup": p.Warmup.String(), "timeout": p.Timeout.String(),
		"idle": p.IdleShare, "connect_rate": p.ConnectRate, "churn": p.Churn,
		"workload": p.Workload, "distribution": p.spec.Distribution, "keys": p.Keys, "key_prefix": p.KeyPrefix,
		"value_size_min": p.spec.MinSize, "value_size_max": p.spec.MaxSize,
		"seed": p.Seed, "verify": p.Verify, "preload": !p.SkipPreload,
	}
	setIf := func(applies bool, name string, value any) {
		if applies {
			s[name] = value
		}
	}
	setIf(len(p.Rates) > 0, "rate", p.Rates)
	setIf(p.MaxP99 > 0, "max_p99", p.MaxP99.String())
	setIf(len(p.targets) > 1, "slice", p.Slice.String())
	setIf(len(p.Sources) > 0, "source", p.Sources)
	setIf(len(p.FailIf) > 0, "fail_if", p.FailIf)
	setIf(p.spec.Shape == workload.Links, "link_depth", p.LinkDepth)
	setIf(p.spec.Shape == workload.Links, "link_fanout", p.LinkFanout)
	return s
}
