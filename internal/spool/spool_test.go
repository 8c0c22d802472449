package spool

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestAQueueGivesBackItsItemsAndLeavesNoFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	sizes := []int{0, 1, writeBuffer - 10, 20, 3 * writeBuffer, 0, 5}
	var q Queue
	defer q.Close()
	for i, size := range sizes {
		if err := q.Add([]byte{byte(i)}, bytes.Repeat([]byte{'x'}, size)); err != nil {
			t.Fatal(err)
		}
	}
	if names, err := os.ReadDir(dir); len(names) > 0 || err != nil || q.file == nil {
		t.Errorf("the directory holds %v, %v; the queue's file is %v", names, err, q.file)
	}
	r := q.Reader()
	for i, size := range sizes {
		if item, err := r.Next(); err != nil || len(item) != 1+size || item[0] != byte(i) {
			t.Fatalf("item %d has %d bytes, %v", i, len(item), err)
		}
	}
	if _, err := r.Next(); !errors.Is(err, io.EOF) {
		t.Errorf("after the last item: %v", err)
	}
}

func TestNoRoomForAFileNamesTheRemedy(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "absent"))
	if err := new(Queue).Add(make([]byte, writeBuffer)); err == nil || !strings.Contains(err.Error(), "TMPDIR") {
		t.Errorf("got %v", err)
	}
}

func TestASorterOrdersByKeyThenNumberThroughEveryTier(t *testing.T) {
	type pair struct {
		key    string
		number uint64
	}
	random := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct{ pairs, tiers int }{{0, 0}, {3, 0}, {100, 1}, {5000, 2}} {
		s := Sorter{runSize: 200}
		var want, got []pair
		for range c.pairs {
			key := []string{"", "a\x00", "a long common prefix:"}[random.IntN(3)] + strconv.Itoa(random.IntN(500))[1:]
			want = append(want, pair{key, random.Uint64()})
			if err := s.Add([]byte(key), want[len(want)-1].number); err != nil {
				t.Fatal(err)
			}
		}
		err := s.Each(func(key []byte, number uint64) error {
			got = append(got, pair{string(key), number})
			return nil
		})
		slices.SortFunc(want, func(a, b pair) int { return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.number, b.number)) })
		if err != nil || !slices.Equal(got, want) || len(s.tiers) != c.tiers {
			t.Errorf("%d pairs came back as %d, through %d tiers, in order: %t; %v", c.pairs, len(got), len(s.tiers), slices.Equal(got, want), err)
		}
		s.Close()
	}
}
