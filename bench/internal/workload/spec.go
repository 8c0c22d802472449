// Package workload decides what a run asks for, and whether the answers are right.
//
// Nothing here is stored: a value is a function of the seed, its key and its
// version, and a connection's requests are a function of the seed and its number.
package workload

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

const (
	// maxKeys is what a key's nine digits can number.
	maxKeys = 1_000_000_000
	// maxValue keeps a request, and a resolved reply, within CrabDB's default limit.
	maxValue = 60 << 20
	// maxPrefix keeps keys far below any server's limit.
	maxPrefix = 1024
	// maxLinked bounds the documents in one reply, well within what CrabDB follows.
	maxLinked = 100_000
	// ycsbSkew is the Zipf exponent of the YCSB core workloads.
	ycsbSkew = 0.99
)

// Shape is what a workload's values look like.
type Shape byte

// Each shape is a letter of its keys, so one never reads what another wrote.
const (
	Strings   Shape = 's'
	Documents Shape = 'd'
	Links     Shape = 'l'
)

// Options is a workload as the user states it. Zero sizes and an empty
// distribution stand for the named workload's own.
type Options struct {
	Name             string
	Distribution     string
	Prefix           string
	Keys             int
	MinSize, MaxSize int
	Depth, Fanout    int
	Seed             uint64
	Verify           bool
}

// Spec is a workload that makes sense, with every default filled in.
type Spec struct {
	Options
	Shape Shape
	mix   mix
	skew  float64 // 0 for uniform keys
}

// mix is the weight of each kind of operation.
type mix struct{ get, set, update uint32 }

func (m mix) total() uint32 { return m.get + m.set + m.update }

var presets = map[string]struct {
	shape Shape
	mix   mix
	size  int
	skew  float64
}{
	"get":       {Strings, mix{get: 1}, 64, 0},
	"set":       {Strings, mix{set: 1}, 64, 0},
	"mix":       {Strings, mix{get: 9, set: 1}, 64, 0},
	"ycsb-a":    {Strings, mix{get: 1, set: 1}, 1000, ycsbSkew},
	"ycsb-b":    {Strings, mix{get: 19, set: 1}, 1000, ycsbSkew},
	"ycsb-c":    {Strings, mix{get: 1}, 1000, ycsbSkew},
	"ycsb-f":    {Strings, mix{get: 1, update: 1}, 1000, ycsbSkew},
	"documents": {Documents, mix{get: 9, set: 1}, 1024, 0},
	"links":     {Links, mix{get: 1}, 64, 0},
}

// Parse checks o. Its Name is a preset, weights such as get=9,set=1, or a preset
// and then weights, separated by commas.
func Parse(o Options) (Spec, error) {
	name, weights, _ := strings.Cut(o.Name, ",")
	if strings.Contains(name, "=") {
		name, weights = "mix", o.Name
	}
	preset, ok := presets[name]
	if !ok {
		return Spec{}, fmt.Errorf("--workload %q is not get, set, mix, ycsb-a, ycsb-b, ycsb-c, ycsb-f, "+
			"documents, links, or weights such as get=9,set=1", o.Name)
	}
	s := Spec{Options: o, Shape: preset.shape, mix: preset.mix, skew: preset.skew}
	s.MinSize = cmp.Or(s.MinSize, preset.size)
	s.MaxSize = cmp.Or(s.MaxSize, s.MinSize)
	if s.Shape != Links {
		s.Depth, s.Fanout = 0, 0
	}
	if err := cmp.Or(s.parseWeights(weights), s.parseDistribution(), s.checkSizes()); err != nil {
		return Spec{}, err
	}
	return s, s.checkLinks()
}

func (s *Spec) parseWeights(weights string) error {
	if weights == "" {
		return nil
	}
	s.mix = mix{}
	slots := map[string]*uint32{"get": &s.mix.get, "set": &s.mix.set, "rmw": &s.mix.update}
	for term := range strings.SplitSeq(weights, ",") {
		name, number, _ := strings.Cut(term, "=")
		weight, err := strconv.ParseUint(number, 10, 24)
		if slots[name] == nil || err != nil {
			return fmt.Errorf("--workload: %q is not get=N, set=N or rmw=N, each given once", term)
		}
		*slots[name] = uint32(weight)
		delete(slots, name)
	}
	if s.mix == (mix{}) {
		return fmt.Errorf("--workload %q gives no operation any weight", s.Name)
	}
	return nil
}

func (s *Spec) parseDistribution() error {
	switch s.Distribution {
	case "":
	case "uniform":
		s.skew = 0
	case "zipf":
		s.skew = ycsbSkew
	default:
		exponent, skewed := strings.CutPrefix(s.Distribution, "zipf:")
		var err error
		s.skew, err = strconv.ParseFloat(exponent, 64)
		if !skewed || err != nil || math.IsNaN(s.skew) || s.skew <= 0 || s.skew > 10 {
			return fmt.Errorf("--distribution %q is not uniform, zipf, or zipf:S with S above 0 and at most 10", s.Distribution)
		}
	}
	s.Distribution = "uniform"
	if s.skew > 0 {
		s.Distribution = fmt.Sprint("zipf:", s.skew)
	}
	return nil
}

func (s *Spec) checkSizes() error {
	switch {
	case s.Keys < 1 || s.Keys > maxKeys:
		return fmt.Errorf("--keys must be between 1 and %d", maxKeys)
	case s.Prefix == "" || len(s.Prefix) > maxPrefix:
		return fmt.Errorf("--key-prefix must have 1 to %d bytes: it keeps the run away from other keys", maxPrefix)
	case s.MinSize < 1 || s.MaxSize < s.MinSize || s.MaxSize > maxValue:
		return fmt.Errorf("--value-size must be a size or a rising range, between 1 byte and %dMiB", maxValue>>20)
	case s.Verify && s.MinSize < stampSize:
		return fmt.Errorf("--verify needs a --value-size of at least %d, to hold the key and the version", stampSize)
	}
	return nil
}

func (s *Spec) checkLinks() error {
	if s.Shape != Links {
		return nil
	}
	documents := 0.0
	for level := range min(s.Depth, math.MaxUint8) + 1 {
		documents += math.Pow(float64(s.Fanout), float64(level))
	}
	switch {
	case s.Writes():
		return fmt.Errorf("--workload %q: links are only read", s.Name)
	case s.Depth < 1 || s.Depth > math.MaxUint8 || s.Fanout < 1:
		return fmt.Errorf("--link-depth must be between 1 and %d, and --link-fanout at least 1", math.MaxUint8)
	case documents > maxLinked || documents*float64(s.MaxSize) > maxValue:
		return fmt.Errorf("one reply would hold %.3g documents of %d bytes: lower --link-depth or --link-fanout", documents, s.MaxSize)
	case s.Stored() > maxKeys:
		return fmt.Errorf("%d levels of %d keys are too many: lower --keys", s.Depth+1, s.Keys)
	}
	return nil
}

// Writes reports whether the workload changes keys.
func (s *Spec) Writes() bool { return s.mix.set+s.mix.update > 0 }

// Shares names the operations and how often each is drawn.
func (s *Spec) Shares() string {
	var shares []string
	total := float64(s.mix.total())
	add := func(name string, weight uint32) {
		if weight > 0 {
			shares = append(shares, fmt.Sprintf("%.4g%% %s", 100*float64(weight)/total, name))
		}
	}
	add("get", s.mix.get)
	add("set", s.mix.set)
	add("rmw", s.mix.update)
	return strings.Join(shares, ", ")
}

// Stored returns how many keys a preload writes: Keys for each level of links.
func (s *Spec) Stored() int { return s.Keys * (s.Depth + 1) }
