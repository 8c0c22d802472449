package table

import (
	"bytes"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"crabdb/internal/seeded"
)

func TestAWarmedLookUpSeesEveryChangeMadeSince(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		hash := hashes[rapid.SampledFrom([]string{"uniform", "forty in all"}).Draw(t, "hash")]
		tables, keys := []pair{newPair(t, hash), newPair(t, hash)}, rapid.IntRange(0, 60)
		change := func() {
			p, key := rapid.SampledFrom(tables).Draw(t, "table"), keyOf(keys.Draw(t, "key"))
			if size := rapid.SampledFrom([]int{0, 9, 70, 40_000}).Draw(t, "size"); size == 0 {
				p.delete(key)
			} else {
				p.put(Entry{Key: key, Value: bytes.Repeat([]byte{rapid.Byte().Draw(t, "fill")}, size)})
			}
		}
		for range 150 {
			change()
		}

		var warmer Warmer
		warmed := rapid.SliceOfN(keys, 1, WarmRun).Draw(t, "warmed")
		for _, n := range warmed {
			warmer.Add(tables[0].Table, hash(keyOf(n)))
		}
		warmer.Warm()
		for _, n := range warmed {
			if rapid.IntRange(0, 3).Draw(t, "change") == 0 {
				change()
			}
			for _, p := range tables {
				var got Entry
				found := warmer.Get(p.Table, hash(keyOf(n)), keyOf(n), &got)
				want, present := p.model[string(keyOf(n))]
				if found != present || !reflect.DeepEqual(got, want) {
					t.Fatalf("key %d: found %v with %d bytes; want %v with %d", n, found, len(got.Value), present, len(want.Value))
				}
			}
		}
	})
}
