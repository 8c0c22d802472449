package spool

import (
	"bytes"
	"cmp"
	"container/heap"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

const (
	defaultRunSize = 1 << 20 // bytes of entries that are sorted in memory
	fanIn          = 64      // runs merged at once, each with a file and a buffer
	numberSize     = 8
)

// Sorter orders keys, each with a number that breaks ties, by an external merge sort.
// Its zero value is empty.
type Sorter struct {
	runSize int // zero but in tests
	arena   []byte
	entries []placed
	tiers   [][]*Queue // sorted runs; one of tiers[i+1] is fanIn of tiers[i] merged
}

// entry is a key and then its number.
type entry []byte

func (e entry) key() []byte    { return e[:len(e)-numberSize] }
func (e entry) number() uint64 { return binary.BigEndian.Uint64(e[len(e)-numberSize:]) }

func compare(a, b entry) int {
	if order := bytes.Compare(a.key(), b.key()); order != 0 {
		return order
	}
	return cmp.Compare(a.number(), b.number())
}

// placed is an entry in the arena. Its head settles most comparisons without a visit there.
type placed struct {
	head       uint64 // the key's first bytes
	start, end uint32
}

func (s *Sorter) at(p placed) entry { return s.arena[p.start:p.end] }

func (s *Sorter) sort() {
	slices.SortFunc(s.entries, func(a, b placed) int {
		if a.head != b.head {
			return cmp.Compare(a.head, b.head)
		}
		return compare(s.at(a), s.at(b))
	})
}

// Add copies in a key.
func (s *Sorter) Add(key []byte, number uint64) error {
	start := len(s.arena)
	s.arena = binary.BigEndian.AppendUint64(append(s.arena, key...), number)
	var head [8]byte
	copy(head[:], key)
	s.entries = append(s.entries, placed{binary.BigEndian.Uint64(head[:]), uint32(start), uint32(len(s.arena))})
	if len(s.arena) < cmp.Or(s.runSize, defaultRunSize) {
		return nil
	}
	s.sort()
	err := s.addRun(0, s.eachInMemory)
	s.arena, s.entries = s.arena[:0], s.entries[:0]
	return err
}

// Each calls visit in order until it fails. A key is valid only during its call.
func (s *Sorter) Each(visit func(key []byte, number uint64) error) error {
	unpack := func(e entry) error { return visit(e.key(), e.number()) }
	s.sort()
	if len(s.tiers) == 0 {
		return s.eachInMemory(unpack)
	}
	if err := s.addRun(0, s.eachInMemory); err != nil {
		return err
	}
	s.arena, s.entries = nil, nil
	return merge(slices.Concat(s.tiers...), unpack)
}

// Close frees the sorter's files.
func (s *Sorter) Close() {
	for tier := range s.tiers {
		s.clear(tier)
	}
}

func (s *Sorter) clear(tier int) {
	for _, run := range s.tiers[tier] {
		run.Close()
	}
	s.tiers[tier] = nil
}

func (s *Sorter) eachInMemory(visit func(entry) error) error {
	for _, p := range s.entries {
		if err := visit(s.at(p)); err != nil {
			return err
		}
	}
	return nil
}

// addRun stores the entries that each gives as a run, and merges its tier if that is full.
func (s *Sorter) addRun(tier int, each func(visit func(entry) error) error) error {
	if tier == len(s.tiers) {
		s.tiers = append(s.tiers, nil)
	}
	run := new(Queue)
	s.tiers[tier] = append(s.tiers[tier], run)
	if err := each(func(e entry) error { return run.Add(e) }); err != nil {
		return err
	}
	err := run.flush()
	run.tail = nil
	if err != nil || len(s.tiers[tier]) < fanIn {
		return err
	}
	defer s.clear(tier)
	return s.addRun(tier+1, func(visit func(entry) error) error { return merge(s.tiers[tier], visit) })
}

func merge(runs []*Queue, visit func(entry) error) error {
	var heads byItem
	for _, run := range runs {
		r := run.Reader()
		if _, err := r.Next(); err == nil {
			heap.Push(&heads, r)
		} else if !errors.Is(err, io.EOF) {
			return err
		}
	}
	for len(heads) > 0 {
		if err := visit(heads[0].item); err != nil {
			return err
		}
		switch _, err := heads[0].Next(); {
		case err == nil:
			heap.Fix(&heads, 0)
		case errors.Is(err, io.EOF):
			heap.Pop(&heads)
		default:
			return err
		}
	}
	return nil
}

// byItem is a heap of readers, ordered by the entry that each read last.
type byItem []*Reader

func (h byItem) Len() int           { return len(h) }
func (h byItem) Less(i, j int) bool { return compare(h[i].item, h[j].item) < 0 }
func (h byItem) Swap(i, j int)      { h[i], h[j] = h[j], h[i] }
func (h *byItem) Push(r any)        { *h = append(*h, r.(*Reader)) }

func (h *byItem) Pop() any {
	last := (*h)[len(*h)-1]
	*h = (*h)[:len(*h)-1]
	return last
}
