package storage

import (
	"fmt"
	"maps"
	"slices"
)

// history is the model of a store's guarantees. Whatever a crash leaves must be
// one of its states, and none before the mark for that kind of crash.
type history struct {
	states  []contents // after each atomic write, in commit order; never changed once added
	acked   int        // no kill may leave an earlier state
	durable int        // nor may a power cut
}

func (h *history) clone() history { return history{slices.Clone(h.states), h.acked, h.durable} }

func (h *history) newest() int { return len(h.states) - 1 }

// acknowledge notes that a client has been shown state n.
func (h *history) acknowledge(n int, policy Fsync) {
	if h.acked = max(h.acked, n); policy == FsyncAlways {
		h.durable = h.acked
	}
}

// origin returns the earliest state that a reader of the newest depends on, if it looks at one key.
func (h *history) origin(key string, now Deadline) int {
	n := h.newest()
	for n > 0 && h.states[n-1].at(now)[key] == h.states[n].at(now)[key] {
		n--
	}
	return n
}

// match returns an error unless got is one of the states from first on.
func (h *history) match(got contents, first int, now Deadline) error {
	if slices.ContainsFunc(h.states[first:], func(c contents) bool { return maps.Equal(c.at(now), got) }) {
		return nil
	}
	if n := slices.IndexFunc(h.states, func(c contents) bool { return maps.Equal(c.at(now), got) }); n >= 0 {
		return fmt.Errorf("found the state after write %d, though write %d was promised", n, first)
	}
	return fmt.Errorf("found %v, which is the state after no prefix of the writes; the last is %v", got, h.states[h.newest()].at(now))
}

// at returns what has not expired by now.
func (c contents) at(now Deadline) contents {
	live := maps.Clone(c)
	maps.DeleteFunc(live, func(_ string, h held) bool { return h.deadline != Never && h.deadline <= now })
	return live
}

// change is one part of an atomic write: a set, a delete if it has no value, or a clear.
type change struct {
	key   string
	held  held
	clear bool
}

func (c contents) after(changes []change) contents {
	next := maps.Clone(c)
	for _, ch := range changes {
		switch {
		case ch.clear:
			clear(next)
		case ch.held.value == "":
			delete(next, ch.key)
		default:
			next[ch.key] = ch.held
		}
	}
	return next
}

// applyChanges makes an atomic write by the shortest way that the store has for it.
func applyChanges(p *Pipeline, changes []change) error {
	if ch := changes[0]; len(changes) == 1 && !ch.clear {
		if ch.held.value == "" {
			return p.Delete(p.store.Key([]byte(ch.key)), nil)
		}
		return p.Swap(p.store.Key([]byte(ch.key)), []byte(ch.held.value), ch.held.deadline, nil)
	}
	return p.Update(nil, func(tx *Tx) error {
		for _, ch := range changes {
			if ch.clear {
				tx.Clear()
			} else if ch.held.value == "" {
				tx.Delete([]byte(ch.key))
			} else if err := tx.Set([]byte(ch.key), []byte(ch.held.value), ch.held.deadline); err != nil {
				return err
			}
		}
		return nil
	})
}
