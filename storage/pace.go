package storage

import (
	"runtime"
	"time"

	"crabdb/storage/internal/aof"
)

const (
	// turn is how long a compaction keeps a core that others want. Left to the
	// scheduler, an event loop would wait 10 ms each time that it left the kernel.
	turn = time.Millisecond
	// lead is how many bytes a compaction must copy for each that writers add. They
	// then have most of their allowance left for the time that its syncs take.
	lead = 3
)

// pacer shares a core between a compaction and the clients. It gives way only while
// the compaction is ahead, since writers that outrun it would be stopped altogether.
type pacer struct {
	log           *aof.Log
	start, copied int64
	resumed       time.Time
}

func newPacer(log *aof.Log) *pacer { return &pacer{log: log, start: log.Bytes(), resumed: time.Now()} }

// giveWay may let other goroutines run, so no lock may be held.
func (p *pacer) giveWay() {
	if p.copied > lead*(p.log.Bytes()-p.start) && time.Since(p.resumed) > turn {
		runtime.Gosched()
		p.resumed = time.Now()
	}
}
