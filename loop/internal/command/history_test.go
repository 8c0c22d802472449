package command

import (
	"testing"

	"crabdb/storage"
)

func TestAGuardFailsOnlyForWritesAfterItAndSurvivesASnapshot(t *testing.T) {
	watched, other := historyHash([]byte("watched")), historyHash([]byte("other"))
	for name, test := range map[string]struct {
		later    uint64
		times    int
		deadline storage.Deadline
		holds    bool
	}{
		"nothing is written":       {holds: true},
		"other keys fill the ring": {later: other, times: historyLength, holds: true},
		"the ring has gone round":  {later: other, times: historyLength + 1},
		"the key is written":       {later: watched, times: 1},
		"all keys are flushed":     {later: everyKey, times: 1},
		"the key has yet to lapse": {deadline: 1001, holds: true},
		"the key has lapsed":       {deadline: 1000},
	} {
		h, restored := new(history), new(history)
		h.note(watched)
		g := guard{since: h.count.Load()}
		g.add([]byte("watched"), test.deadline)
		g.add([]byte("lasting"), storage.Never)
		for range test.times {
			h.note(test.later)
		}
		if err := restored.load(h.save()); err != nil {
			t.Fatal(err)
		}
		if here, there := h.holds(&g, 1000), restored.holds(&g, 1000); here != test.holds || there != test.holds {
			t.Errorf("when %s, that the guard holds is %t, and after a snapshot %t", name, here, there)
		}
	}
}
