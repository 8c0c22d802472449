package storage

import (
	"fmt"
	"testing"
	"time"
)

// play runs one seeded sequence, holds each step against a map, and returns all
// that a client saw. Between the steps it lets upkeep do what should not show.
func play(f *fixture, upkeep func()) (transcript []string) {
	d, model := newDice(7227, 24), contents{}
	for range 400 {
		now := Deadline(f.now())
		changes, p := d.changes(now), f.Pipeline()
		if d.oneIn(4) {
			link := object(fmt.Sprintf(`[{"_link":%q},{"_link":%q},%s]`, d.key(), d.key(), padded("", 20)))
			changes = append(changes, change{key: d.key(), held: held{value: string(link)}})
		}
		must(f.t, applyChanges(p, changes), p.Commit().Wait())
		model = model.after(changes)
		f.clock.advance(time.Duration(d.IntN(200)) * time.Millisecond)
		upkeep()

		if d.oneIn(10) {
			f.wantContents(model.at(Deadline(f.now())))
		}
		value, err := f.Resolve([]byte(d.key()), 3)
		transcript = append(transcript, fmt.Sprint(string(value), err))
	}
	return transcript
}

func TestOneSequenceGivesOneResultHoweverTheStoreIsRun(t *testing.T) {
	want := play(newFixture(t, Options{Engine: EngineMemory}), func() {})
	run := func(name string, options func(*dice) Options) {
		t.Run(name, func(t *testing.T) {
			d := newDice(uint64(len(name)), 0)
			f := newFixture(t, options(d))
			got := play(f, func() {
				switch d.IntN(40) {
				case 0:
					must(t, f.Close())
					f.open(options(d))
				case 1:
					killed := f.dir.AfterKill()
					must(t, f.Close())
					f.dir = killed
					f.open(options(d))
				case 2:
					must(t, f.Compact())
				case 3, 4:
					new(sweeper).pass(f.Store)
				}
			})
			for step := range want {
				wantEqual(t, fmt.Sprint("step ", step), got[step], want[step])
			}
		})
	}
	for _, engine := range loggedEngines {
		for compression, shards := range map[Compression]int{CompressionNone: 1, CompressionS2: 2, CompressionZstd: 5} {
			run(fmt.Sprint(engine, "/", compression, "/", shards), func(*dice) Options {
				return Options{Engine: engine, Compression: compression, LogShards: shards, CacheSize: 8 << 10}
			})
		}
	}
	run("changing at every start", (*dice).options)
}
