package workload

import (
	"bytes"
	"cmp"
	"math"
	"strings"
	"testing"

	"crabdb/bench/internal/wire"
	"crabdb/codec"
)

func dataset(t *testing.T, o Options) *Dataset {
	t.Helper()
	o.Name, o.Prefix, o.Keys = cmp.Or(o.Name, "mix"), "p:", cmp.Or(o.Keys, 20)
	spec, err := Parse(o)
	if err != nil {
		t.Fatal(err)
	}
	return NewDataset(spec, wire.Native)
}

// draw returns the first n operations of one connection, or all of a shorter script.
func draw(s *Script, index, of, n int) (ops []Op) {
	for client := s.Client(index, of); len(ops) < n; {
		op, ok := s.Next(&client)
		if !ok {
			break
		}
		ops = append(ops, op)
	}
	return ops
}

func TestTheSeedAloneDecidesTheRequests(t *testing.T) {
	requests := func(seed uint64, stream, index int) (b []byte) {
		script := dataset(t, Options{Name: "ycsb-a", Seed: seed, MinSize: 10, MaxSize: 99}).Traffic(stream)
		for _, op := range draw(script, index, 2, 50) {
			b = script.Speaker().Append(b, &op)
		}
		return b
	}
	first := requests(1, 0, 0)
	if !bytes.Equal(first, requests(1, 0, 0)) {
		t.Error("one seed gave two series of requests")
	}
	for _, other := range [][]byte{requests(2, 0, 0), requests(1, 1, 0), requests(1, 0, 1)} {
		if bytes.Equal(first, other) {
			t.Error("another seed, stream or connection made the same requests")
		}
	}
}

func TestOperationsComeInTheStatedShares(t *testing.T) {
	const n = 40_000
	for name, want := range map[string][3]float64{
		"get": {1, 0, 0}, "set": {0, 1, 0}, "mix": {.9, .1, 0}, "get=2,set=1,rmw=1": {.5, .25, .25},
		"ycsb-a": {.5, .5, 0}, "ycsb-b": {.95, .05, 0}, "ycsb-c": {1, 0, 0}, "ycsb-f": {.5, 0, .5},
		"documents,set=1": {0, 1, 0},
	} {
		var got [3]float64
		for _, op := range draw(dataset(t, Options{Name: name}).Traffic(0), 0, 1, n) {
			got[op.kind] += 1.0 / n
		}
		for kind := range got {
			if math.Abs(got[kind]-want[kind]) > 0.01 {
				t.Errorf("%s: get, set and rmw have the shares %.3f, want %v", name, got, want)
			}
		}
	}
}

func TestKeysFollowTheirDistribution(t *testing.T) {
	const keys, n = 50, 100_000
	for distribution, s := range map[string]float64{"uniform": 0, "zipf": 0.99, "zipf:0.3": 0.3, "zipf:1": 1, "zipf:2": 2} {
		var seen [keys]float64
		for _, op := range draw(dataset(t, Options{Keys: keys, Distribution: distribution}).Traffic(0), 0, 1, n) {
			seen[op.key]++
		}
		var total, chiSquare float64
		for rank := 1; rank <= keys; rank++ {
			total += math.Pow(float64(rank), -s)
		}
		for rank := 1; rank <= keys; rank++ {
			expected := n * math.Pow(float64(rank), -s) / total
			off := seen[rank*scatter%keys] - expected
			chiSquare += off * off / expected
		}
		if chiSquare > 86 { // chance exceeds this once in a thousand, with 49 degrees of freedom
			t.Errorf("%s: chi-square is %.0f", distribution, chiSquare)
		}
	}
}

func TestValuesCoverTheirRangeOfSizes(t *testing.T) {
	d, sizes := dataset(t, Options{MinSize: 14, MaxSize: 18}), map[int]bool{}
	for version := range uint32(200) {
		sizes[len(d.appendText(nil, 3, version))] = true
	}
	if len(sizes) != 5 || !sizes[14] || !sizes[18] {
		t.Errorf("got the sizes %v, want 14 to 18", sizes)
	}
}

func TestADocumentIsValidAndWithinHalfAnOrderOfItsSize(t *testing.T) {
	for _, size := range []int{customerSize, 1024, 100_000} {
		b := builder{data: dataset(t, Options{Name: "documents", MinSize: size})}
		document, err := codec.Parse(b.build(1, 2, 0))
		if off := len(document) - size; err != nil || max(off, -off) > orderSize/2 {
			t.Errorf("asked for %d bytes, got %d, %v", size, len(document), err)
		}
	}
}

func TestASenselessWorkloadIsRefusedByItsFlag(t *testing.T) {
	for _, c := range []struct {
		change func(*Options)
		want   string
	}{
		{func(o *Options) { o.Name = "ycsb-d" }, "--workload"},
		{func(o *Options) { o.Name = "get=1,get=2" }, "each given once"},
		{func(o *Options) { o.Name = "get=0" }, "no operation"},
		{func(o *Options) { o.Name = "links,set=1" }, "only read"},
		{func(o *Options) { o.Distribution = "zipf:NaN" }, "--distribution"},
		{func(o *Options) { o.Distribution = "0.5" }, "--distribution"},
		{func(o *Options) { o.Keys = 0 }, "--keys"},
		{func(o *Options) { o.Prefix = "" }, "--key-prefix"},
		{func(o *Options) { o.MinSize = 1 << 30 }, "--value-size"},
		{func(o *Options) { o.MinSize, o.Verify = 8, true }, "at least 16"},
		{func(o *Options) { o.Name, o.Depth = "links", 0 }, "--link-depth"},
		{func(o *Options) { o.Name, o.Depth = "links", 200 }, "one reply would hold"},
		{func(o *Options) { o.Name, o.Keys = "links", maxKeys }, "lower --keys"},
	} {
		o := Options{Name: "mix", Prefix: "p:", Keys: 1, Depth: 2, Fanout: 3}
		c.change(&o)
		if _, err := Parse(o); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %q", o, err, c.want)
		}
	}
}
