package storage

import (
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/format"
	"crabdb/storage/internal/table"
	"crabdb/storage/internal/vfs"
)

// Recovery says what [Open] found.
type Recovery struct {
	Keys     int
	Bytes    int64 // read from the directory
	Duration time.Duration
	// Trimmed lists the torn tails that were cut: writes that were under way when
	// the process or the power failed.
	Trimmed []Trim
	// TookOver says that the keys came from the files of the original CrabDB. That
	// happens once, in a directory that has nothing else, and leaves those files as they are.
	TookOver bool
}

// Trim is a torn tail that was cut from a log file.
type Trim struct {
	Path          string
	Offset, Bytes int64
}

// Recovery returns what [Open] found.
func (s *Store) Recovery() Recovery { return s.recovery }

func (s *Store) recover(fs vfs.FS) error {
	began := time.Now()
	options := aof.Options{
		Shards: s.options.LogShards, Compression: compressions[s.options.Compression],
		Indexed: s.cache != nil, Padded: s.options.Fsync == FsyncAlways,
	}
	log, found, err := aof.Open(fs, options, s.newReplayer)
	if err != nil {
		return err
	}
	s.log, s.recovery.Bytes = log, found.Bytes
	for _, trim := range found.Trimmed {
		s.recovery.Trimmed = append(s.recovery.Trimmed, Trim(trim))
	}
	if log.Unused() {
		if err := s.takeOver(fs); err != nil {
			return errors.Join(err, log.Close())
		}
	}
	s.sweepAll(s.now())
	s.recovery.Keys, s.recovery.Duration = s.countKeys(), time.Since(began)
	return nil
}

func (s *Store) countKeys() (n int) {
	for i := range s.shards {
		n += s.shards[i].table.Len()
	}
	return n
}

// batchBytes gives each shard a run of some hundred small entries, yet a batch
// stays in the processor's cache between being filled and being applied.
const batchBytes = 512 << 10

// replayer sorts records by shard, which keeps each key's order. While it fills
// one batch, the other cores apply the one before.
type replayer struct {
	store             *Store
	filling, applying *batch
	appliers          sync.WaitGroup
}

func (s *Store) newReplayer() aof.Replayer {
	return &replayer{store: s, filling: new(batch), applying: new(batch)}
}

// batch holds entries as the table will. One without a value is a delete.
type batch struct {
	data   []byte
	shards [shardCount][]batched
}

type batched struct {
	deadline       int64
	hash           uint32
	at, valueBytes uint32
	keyBytes       uint16
	indirect       bool
}

func (rp *replayer) Replay(block aof.BlockID, records []byte) error {
	var r format.Record
	for at := 0; at < len(records); {
		value, next, err := r.Parse(records, at)
		if err != nil {
			return err
		}
		at = next
		if r.Op == format.Clear {
			rp.Flush()
			rp.store.clearShards(0)
			continue
		}
		rp.filling.add(rp.store, &r, aof.Position{Block: block, Offset: uint32(value)})
		if len(rp.filling.data) >= batchBytes {
			rp.handOver()
		}
	}
	return nil
}

func (rp *replayer) Flush() {
	rp.handOver()
	rp.appliers.Wait()
}

func (rp *replayer) handOver() {
	rp.appliers.Wait()
	rp.filling, rp.applying = rp.applying, rp.filling
	rp.filling.data = rp.filling.data[:0]
	b, n := rp.applying, min(runtime.GOMAXPROCS(0), 8) // more would wait for the one that fills
	for first := range n {
		rp.appliers.Go(func() {
			for i := first; i < shardCount; i += n {
				b.apply(rp.store, i)
			}
		})
	}
}

func (b *batch) add(s *Store, r *format.Record, at aof.Position) {
	k := s.Key(r.Key)
	e := batched{deadline: r.Deadline, hash: k.hash(), at: uint32(len(b.data)), keyBytes: uint16(len(r.Key))}
	b.data = append(b.data, r.Key...)
	e.indirect = s.staysOnDisk(r.Value)
	if e.indirect {
		var reference reference
		reference.point(at, r.Value)
		b.data, e.valueBytes = append(b.data, reference[:]...), uint32(len(reference))
	} else {
		b.data, e.valueBytes = append(b.data, r.Value...), uint32(len(r.Value))
	}
	b.shards[k.shard()] = append(b.shards[k.shard()], e)
}

func (b *batch) apply(s *Store, shard int) {
	sh := &s.shards[shard]
	sh.lock.Lock()
	defer sh.lock.Unlock()
	var warmer table.Warmer
	for run := range slices.Chunk(b.shards[shard], table.WarmRun) {
		for i := range run {
			warmer.Add(sh.table, run[i].hash)
		}
		warmer.Warm()
		for i := range run {
			var old, e table.Entry
			b.read(&run[i], &e)
			warmer.Get(sh.table, run[i].hash, e.Key, &old)
			s.replace(sh, run[i].hash, &old, &e)
		}
	}
	b.shards[shard] = b.shards[shard][:0]
}

// read fills in e, which is empty.
func (b *batch) read(from *batched, e *table.Entry) {
	value := from.at + uint32(from.keyBytes)
	e.Key, e.Deadline, e.Indirect = b.data[from.at:value], from.deadline, from.indirect
	if from.valueBytes > 0 {
		e.Value = b.data[value:][:from.valueBytes]
	}
}
