package aof

import (
	"errors"

	"crabdb/storage/internal/format"
)

var errTooLarge = errors.New("an atomic write is larger than a block")

// Patience says whether a caller may wait behind a large write.
type Patience bool

// A caller that may not gets [ErrWouldBlock] instead.
const (
	MayWait Patience = true
	NoWait  Patience = false
)

// Append adds records to the log as one atomic write. They are safe from a kill
// once [Log.Write] has covered the group that it returns, and from a power cut
// once [Log.Sync] has. On an error the log is as it was.
func (l *Log) Append(records []byte, patience Patience) (Position, error) {
	if err := l.Err(); err != nil {
		return Position{}, err
	}
	if at, ok := l.open.Load().add(records); ok {
		return at, nil
	}
	if len(records) > format.MaxPayload {
		return Position{}, errTooLarge
	}
	if err := l.lockGroups(patience); err != nil {
		return Position{}, err
	}
	defer l.mu.Unlock()
	if at, ok := l.open.Load().add(records); ok { // somebody else made room
		return at, nil
	}
	if err := l.turn(l.active, records, false); err != nil {
		return Position{}, err
	}
	return Position{Block: BlockID(l.open.Load().number)}, nil
}

// Write hands every group up to number to the kernel.
func (l *Log) Write(number uint64, patience Patience) error {
	if l.written.Load() >= number {
		return nil
	}
	if err := l.lockGroups(patience); err != nil {
		return err
	}
	defer l.mu.Unlock()
	if l.written.Load() >= number {
		return nil
	}
	return l.turn(l.active, nil, false)
}

// Vouch writes down how far the log is synced, if no block says so yet. Without
// it, damage to the last writes before a silence would pass for a torn tail.
func (l *Log) Vouch() error {
	if err := l.lockGroups(MayWait); err != nil {
		return err
	}
	defer l.mu.Unlock()
	if l.vouched >= min(l.lastData, l.synced.Load()) {
		return nil
	}
	return l.turn(l.active, nil, true)
}

// CheckRoom finds out whether a disk that was full has room again, for [Stats.DiskFull].
func (l *Log) CheckRoom() {
	if !l.full.Load() || l.lockGroups(MayWait) != nil {
		return
	}
	defer l.mu.Unlock()
	f := l.open.Load().file
	_ = l.reserve(f, int(f.reserved-f.size)+groupSize) // it notes the outcome
}

// lockGroups takes l.mu, unless it returns an error.
func (l *Log) lockGroups(patience Patience) error {
	if patience == NoWait && l.slow.Load() {
		return ErrWouldBlock
	}
	l.mu.Lock()
	err := l.Err()
	switch {
	case l.closed:
		err = ErrClosed
	case patience == NoWait && l.open.Load().large():
		err = ErrWouldBlock
	}
	if err != nil {
		l.mu.Unlock()
	}
	return err
}

// turn closes the open group, opens the next one in one of files with first as its
// first records, and writes the closed one while writers fill the next. An empty
// group is dropped, unless it is wanted for its header. l.mu is held.
func (l *Log) turn(files []*file, first []byte, evenEmpty bool) error {
	g := l.open.Load()
	block := g.seal()
	if len(block) == format.BlockHeaderSize && (!evenEmpty || g.file.reserve(format.BlockHeaderSize) != nil) {
		block = nil
	}
	if g.large() || len(first) > groupSize {
		l.slow.Store(true)
		defer l.slow.Store(false)
	}

	number, pending := g.number, 0
	if block != nil {
		number++
	}
	f := files[number%uint64(len(files))]
	if f == g.file {
		pending = len(block)
	}
	var refused error
	if len(first) > 0 {
		if refused = l.reserve(f, pending+format.BlockHeaderSize+len(first)); refused != nil {
			first = nil
		}
	}
	room := min(int(f.reserved-f.size)-pending-format.BlockHeaderSize, groupSize) - len(first)
	next := l.spare
	next.start(number, f, first, max(room, 0))
	l.open.Store(next)
	l.spare = g

	if block != nil {
		if err := l.writeGroup(g, block); err != nil {
			return l.fail(err)
		}
	}
	if cap(g.buf) > maxBuffer {
		g.buf = nil
	}
	return refused
}

func (l *Log) reserve(f *file, n int) error {
	err := f.reserve(n)
	l.full.Store(errors.Is(err, ErrDiskFull))
	if err != nil && !l.full.Load() {
		return l.fail(err)
	}
	return err
}

func (l *Log) writeGroup(g *group, block []byte) error {
	if err := l.Err(); err != nil {
		return err
	}
	b, err := g.file.append(&l.sealer, format.BlockHeader{Number: g.number, Synced: l.synced.Load()}, block)
	if err == nil && l.options.Padded && b.Size() <= paddedGroup {
		err = g.file.pad()
	}
	if err != nil {
		return err
	}
	l.index.add(BlockID(g.number), g.file, b)
	g.file.dirty, l.vouched = true, b.Synced
	if b.Raw > 0 {
		l.lastData = g.number
	}
	l.bytes.Add(int64(len(block)))
	l.counts.groups.Add(1)
	l.counts.groupBytes.Add(b.Size())
	l.counts.diskBytes.Add(b.Size())
	l.written.Store(g.number)
	return nil
}
