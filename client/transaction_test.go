package client_test

import (
	"errors"
	"sync"
	"testing"

	"crabdb/client"
)

func TestRivalTransactionsLoseNoUpdate(t *testing.T) {
	ctx, db := start(t)
	check(t, db.Set(ctx, "n", 0))
	var rivals sync.WaitGroup
	for range 8 {
		rivals.Go(func() {
			for range 25 {
				if _, err := db.Transact(ctx, []string{"n"}, func(b *client.Batch) error {
					var n int
					err := db.Get(ctx, "n", &n)
					b.Set("n", n+1)
					return err
				}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	rivals.Wait()
	wantValue(t, db, "n", "200")
}

func TestATransactionThatIsAlwaysOvertakenGivesUp(t *testing.T) {
	t.Parallel()
	ctx, db := start(t)
	_, err := db.Transact(ctx, []string{"watched"}, func(b *client.Batch) error {
		b.Set("k", 1)
		_, err := db.Call(ctx, "INCR", "watched")
		return err
	})
	wantError(t, err, client.ErrConflict)
	wantValue(t, db, "watched", "100")
	wantValue(t, db, "k", "null")
}

func TestAnAbandonedTransactionLeavesNoWatchBehind(t *testing.T) {
	ctx, db := start(t)
	changedMind := errors.New("changed my mind")
	_, err := db.Transact(ctx, []string{"a"}, func(b *client.Batch) error {
		b.Set("b", 1)
		return changedMind
	})
	wantError(t, err, changedMind)
	check(t, db.Set(ctx, "a", 1))
	attempts := 0
	_, err = db.Transact(ctx, []string{"b"}, func(*client.Batch) error { attempts++; return nil })
	if err != nil || attempts != 1 {
		t.Errorf("the next took %d attempts, %v", attempts, err)
	}
	wantValue(t, db, "b", "null")
}

func TestATransactionTellsErrorsFromValuesThatLookLikeThem(t *testing.T) {
	ctx, db := start(t)
	results, err := db.Transact(ctx, nil, func(b *client.Batch) error {
		b.Set("k", map[string]string{"_error": "only data"})
		b.Call("GET", "k")
		b.Call("INCR", "k")
		return nil
	})
	wantError(t, err, client.ErrWrongType)
	if len(results) != 3 || results[1].Err != nil || results[1].Value.String() != `{"_error":"only data"}` || results[2].Err == nil {
		t.Errorf("got %v", results)
	}
}

func TestARefusedCommandStopsItsWholeTransaction(t *testing.T) {
	ctx, db := start(t)
	_, err := db.Transact(ctx, nil, func(b *client.Batch) error {
		b.Set("k", 1)
		b.Call("NONSENSE")
		return nil
	})
	if _, refused := errors.AsType[client.ServerError](err); !refused {
		t.Errorf("got %v", err)
	}
	wantValue(t, db, "k", "null")
}
