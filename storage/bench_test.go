package storage

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"crabdb/codec"
)

const (
	benchKeys  = 1 << 20
	benchBatch = 32
)

var benchValue = object(padded("", 64))

func filled(b *testing.B, dir string, keys int) *Store {
	s, err := Open(dir, Options{})
	must(b, err)
	b.Cleanup(func() { s.Close() })
	must(b, fill(s, 0, keys, benchValue, Never))
	return s
}

// benchOperation runs op on random keys, in batches as the server does, on each of -cpu cores.
func benchOperation(b *testing.B, op func(*Pipeline, Key) error) {
	s := filled(b, b.TempDir(), benchKeys)
	b.ReportAllocs()
	b.ResetTimer()
	b.RunParallel(func(pb *testing.PB) {
		var keys [benchBatch]Key
		for i := range keys {
			keys[i].name = numberedKey(0)
		}
		p, random := s.Pipeline(), rand.NewPCG(rand.Uint64(), 0)
		for i := 0; pb.Next(); i = (i + 1) % benchBatch {
			if i == 0 {
				for j := range keys {
					keys[j] = s.Key(renumber(keys[j].name, random.Uint64()%benchKeys))
				}
				p.Prefetch(keys[:])
			}
			err := op(p, keys[i])
			if err == nil && i == benchBatch-1 {
				err = p.Commit().Wait()
			}
			if err != nil {
				b.Error(err)
				return
			}
		}
	})
}

// renumber turns one numbered key into another, in place.
func renumber(key []byte, n uint64) []byte {
	for i := len(key) - 1; i >= len(key)-7; i-- {
		key[i], n = '0'+byte(n%10), n/10
	}
	return key
}

// With -cpu 1,2 this shows how reads scale.
func BenchmarkGet(b *testing.B) {
	benchOperation(b, func(p *Pipeline, k Key) (err error) {
		size := 0
		if err = p.Get(k, func(value codec.Object) { size = len(value) }); err == nil && size != len(benchValue) {
			err = ErrNotFound
		}
		return err
	})
}

func BenchmarkSwap(b *testing.B) {
	benchOperation(b, func(p *Pipeline, k Key) error { return p.Swap(k, benchValue, Never, func(codec.Object) {}) })
}

func BenchmarkOpen(b *testing.B) {
	for _, keys := range []int{300_000, 3_000_000} {
		for _, from := range []string{"log", "snapshot"} {
			b.Run(fmt.Sprintf("keys=%d/from=%s", keys, from), func(b *testing.B) {
				dir := b.TempDir()
				s := filled(b, dir, keys)
				if from == "snapshot" {
					must(b, s.Compact())
				}
				var took time.Duration
				for b.Loop() {
					must(b, s.Close())
					var err error
					s, err = Open(dir, Options{})
					must(b, err)
					wantEqual(b, "keys", s.Recovery().Keys, keys)
					took += s.Recovery().Duration
				}
				must(b, s.Close())
				b.ReportMetric(float64(took.Nanoseconds())/float64(b.N*keys), "ns/key")
			})
		}
	}
}
