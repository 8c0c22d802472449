package table

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/cespare/xxhash/v2"
	"pgregory.net/rapid"

	"crabdb/internal/seeded"
	"crabdb/storage/internal/mem"
)

func goodHash(key []byte) uint32 { return uint32(xxhash.Sum64(key)) }

var hashes = map[string]func([]byte) uint32{
	"uniform":        goodHash,
	"same top bits":  func(key []byte) uint32 { return goodHash(key) & 0xffff },
	"forty in all":   func(key []byte) uint32 { return goodHash(key) % 40 * 0x01010101 },
	"top of the end": func(key []byte) uint32 { return goodHash(key) | 0xfff00100 },
}

// pair is a table beside the Go map that it must agree with.
type pair struct {
	*Table
	model map[string]Entry
}

func newPair(t interface{ Cleanup(func()) }, hash func([]byte) uint32) pair {
	arena := new(mem.Arena)
	t.Cleanup(arena.Close)
	return pair{New(arena, hash), map[string]Entry{}}
}

func (p pair) put(e Entry) {
	p.Put(p.hash(e.Key), &e)
	p.model[string(e.Key)] = e
}

func (p pair) delete(key []byte) bool {
	_, had := p.model[string(key)]
	delete(p.model, string(key))
	return p.Delete(p.hash(key), key) == had
}

func (p pair) agree() error {
	expiring := 0
	for key, want := range p.model {
		var got Entry
		ok := p.Get(p.hash(want.Key), want.Key, &got)
		if !ok || !bytes.Equal(got.Value, want.Value) || got.Deadline != want.Deadline || got.Indirect != want.Indirect {
			return fmt.Errorf("key %q: found %v, with %d bytes and deadline %d", key, ok, len(got.Value), got.Deadline)
		}
		if want.Deadline != 0 {
			expiring++
		}
	}
	scanned := 0
	for at := uint64(0); at < End; {
		at = p.Scan(at, 100, func(uint32, Entry) { scanned++ })
	}
	if scanned != len(p.model) || p.Len() != len(p.model) || p.Expiring() != expiring {
		return fmt.Errorf("scanned %d, Len %d, Expiring %d; want %d and %d", scanned, p.Len(), p.Expiring(), len(p.model), expiring)
	}
	return nil
}

func (p pair) sweep(now int64) {
	for at := p.NextDue(0, now); at < End; at = p.NextDue(at, now) {
		at = p.Sweep(at, now, func(Entry) {})
	}
	for key, e := range p.model {
		if e.Deadline != 0 && e.Deadline <= now {
			delete(p.model, key)
		}
	}
}

func keyOf(n int) []byte { return strconv.AppendInt(nil, int64(n), 36) }

func TestTableAgreesWithAMap(t *testing.T) {
	noise := make([]byte, 80_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	seeded.Check(t, func(t *rapid.T) {
		name := rapid.SampledFrom([]string{"uniform", "same top bits", "forty in all", "top of the end"}).Draw(t, "hash")
		p := newPair(t, hashes[name])
		for range rapid.IntRange(1, 8).Draw(t, "steps") {
			first, count := rapid.IntRange(0, 1500).Draw(t, "first"), rapid.IntRange(1, 1500).Draw(t, "count")
			switch rapid.IntRange(0, 4).Draw(t, "step") {
			case 0:
				p.sweep(int64(first % 10))
			case 1:
				for n := first; n < first+count; n++ {
					if !p.delete(keyOf(n)) {
						t.Fatalf("Delete(%d) misreported", n)
					}
				}
			default:
				size := rapid.SampledFrom([]int{0, 9, 70, 300, 5000, maxSmall - 20, 40_000}).Draw(t, "size")
				for n := first; n < first+min(count, 1<<20/(size+1)); n++ {
					p.put(Entry{keyOf(n), noise[n : n+size+n%24], int64(n * count % 10), n%3 == 0})
				}
			}
			if err := p.agree(); err != nil {
				t.Fatal(err)
			}
		}
	})
}

func TestScanVisitsLastingKeysOnceWhileTheTableGrowsAndShrinks(t *testing.T) {
	const lasting, passing = 2000, 20_000
	p := newPair(t, goodHash)
	for n := range lasting {
		p.put(Entry{Key: keyOf(n), Indirect: true})
	}
	seen := map[string]int{}
	for at, step := uint64(0), 0; at < End; step++ {
		at = p.Scan(at, 300, func(_ uint32, e Entry) {
			if e.Indirect {
				seen[string(e.Key)]++
			}
		})
		for n := lasting; n < lasting+passing; n++ {
			if step%2 == 0 {
				p.put(Entry{Key: keyOf(n)})
			} else {
				p.delete(keyOf(n))
			}
		}
	}
	for n := range lasting {
		if times := seen[string(keyOf(n))]; times != 1 {
			t.Fatalf("key %d was visited %d times", n, times)
		}
	}
}

func TestMemoryFollowsDeletes(t *testing.T) {
	const keys = 50_000
	p := newPair(t, goodHash)
	empty := p.Bytes()
	for n := range keys {
		p.put(Entry{Key: keyOf(n), Value: make([]byte, 64)})
	}
	pages := func() int { return len(p.slabs.pages) - 1 - len(p.slabs.unused) }
	fullBytes, fullPages := p.Bytes(), pages()
	for n := range keys {
		if n%10 != 0 {
			p.delete(keyOf(n))
		}
	}
	if p.Bytes() > fullBytes/7 || pages() > fullPages/7 {
		t.Errorf("a tenth of the keys keep %d of %d bytes and %d of %d pages", p.Bytes(), fullBytes, pages(), fullPages)
	}
	for n := range keys {
		p.delete(keyOf(n))
	}
	if p.Bytes() != empty || pages() != 0 || len(p.directory) != 1 {
		t.Errorf("an emptied table keeps %d bytes, %d pages and %d directory entries", p.Bytes(), pages(), len(p.directory))
	}
}

func TestCollidingKeysDoNotInflateTheDirectory(t *testing.T) {
	p := newPair(t, func([]byte) uint32 { return 7 })
	for n := range 2000 {
		p.put(Entry{Key: keyOf(n)})
	}
	if err := p.agree(); err != nil || len(p.directory) > 1024 {
		t.Fatalf("%v, with %d directory entries", err, len(p.directory))
	}
}

func TestPaddingFitsItsField(t *testing.T) {
	for size := chunkHeader; size < 3*maxSmall; size++ {
		if padding := chunkSize(size) - size; padding < 0 || padding > maxPadding || padding > size/4+grain {
			t.Fatalf("an entry of %d bytes is padded by %d", size, padding)
		}
	}
}
