package command

import (
	"encoding/binary"
	"errors"
	"slices"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"

	"crabdb/storage"
)

// WATCH lives on the client's node, but all nodes must agree on whether EXEC runs. So that
// node vouches for the keys as far as it has applied the log, and the entry carries a
// guard, which every node checks against the few writes between there and the entry.

// guard is the condition on a replicated transaction.
type guard struct {
	keys     []uint64         // hashes
	since    uint64           // the history's count when they were last seen unchanged
	deadline storage.Deadline // the earliest among them
}

func (g *guard) add(key []byte, deadline storage.Deadline) {
	g.keys = append(g.keys, historyHash(key))
	if g.deadline == storage.Never || deadline != storage.Never && deadline < g.deadline {
		g.deadline = deadline
	}
}

const (
	// historyLength is part of the log's format. A guard that reaches further back fails.
	historyLength = 1 << 15
	// everyKey is noted for a write that names none.
	everyKey = 0
)

func historyHash(key []byte) uint64 { return xxhash.Sum64(key) | 1 }

// history is the keys that the latest writes named. It is the same on every node.
type history struct {
	count atomic.Uint64 // of all keys ever noted
	ring  [historyLength]uint64
}

func (h *history) note(hash uint64) {
	h.ring[h.count.Load()%historyLength] = hash
	h.count.Add(1)
}

// holds reports whether a guard's keys are as they were, at this time.
func (h *history) holds(g *guard, millis int64) bool {
	count := h.count.Load()
	if len(g.keys) == 0 {
		return true
	}
	if count-g.since > historyLength || g.deadline != storage.Never && int64(g.deadline) <= millis {
		return false
	}
	slices.Sort(g.keys)
	for i := g.since; i < count; i++ {
		hash := h.ring[i%historyLength]
		if _, watched := slices.BinarySearch(g.keys, hash); watched || hash == everyKey {
			return false
		}
	}
	return true
}

func (h *history) save() []byte {
	count := h.count.Load()
	saved := binary.BigEndian.AppendUint64(nil, count)
	for _, hash := range h.ring[:min(count, historyLength)] {
		saved = binary.BigEndian.AppendUint64(saved, hash)
	}
	return saved
}

func (h *history) load(saved []byte) error {
	if len(saved) < 8 || uint64(len(saved)) != 8+8*min(binary.BigEndian.Uint64(saved), historyLength) {
		return errors.New("its history of writes is damaged")
	}
	h.count.Store(binary.BigEndian.Uint64(saved))
	for i := range len(saved)/8 - 1 {
		h.ring[i] = binary.BigEndian.Uint64(saved[8+8*i:])
	}
	return nil
}
