package client_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"crabdb/client"
	"crabdb/codec"
	"crabdb/internal/crabtest"
)

func dial(t testing.TB, dialer client.Dialer, addr string) *client.Client {
	t.Helper()
	db, err := dialer.Dial(t.Context(), addr)
	check(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func dialConn(t testing.TB, addr string) *client.Conn {
	t.Helper()
	conn, err := client.Dialer{}.DialConn(t.Context(), addr)
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func start(t testing.TB, flags ...string) (context.Context, *client.Client) {
	t.Helper()
	return t.Context(), dial(t, client.Dialer{}, crabtest.Start(t, flags...).Addr)
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantError requires err to match these of the package's errors, and no other of them.
func wantError(t testing.TB, err error, want ...error) {
	t.Helper()
	for _, kind := range append([]error{
		client.ErrNotFound, client.ErrWrongType, client.ErrAuth, client.ErrOutOfMemory, client.ErrConflict,
		client.ErrNotApplied, client.ErrUnknownOutcome, client.ErrClosed,
	}, want...) {
		if errors.Is(err, kind) != slices.Contains(want, kind) {
			t.Errorf("got %v; want it to match just %q", err, want)
			return
		}
	}
}

func wantValue(t testing.TB, db *client.Client, key, want string) {
	t.Helper()
	if got, err := db.Call(t.Context(), "GET", key); err != nil || got.String() != want {
		t.Errorf("%s is %s, %v; want %s", key, got, err, want)
	}
}

func TestAbsentKeysAreToldFromStoredNulls(t *testing.T) {
	ctx, db := start(t)
	check(t, db.Set(ctx, "null", nil))
	for key, want := range map[string]bool{"null": true, "absent": false} {
		wantError(t, db.Get(ctx, key, new(any)), client.ErrNotFound)
		if exists, err := db.Exists(ctx, key); exists != want || err != nil {
			t.Errorf("%s exists: %t, %v", key, exists, err)
		}
	}
	if n, err := db.Delete(ctx, "null", "absent"); n != 1 || err != nil {
		t.Errorf("deleted %d, %v", n, err)
	}
}

func TestValuesAtTheLimitsComeBackUnchanged(t *testing.T) {
	ctx, db := start(t)
	var deep any
	for range codec.MaxNesting {
		deep = []any{deep}
	}
	for key, value := range map[string]any{
		"": deep, "\xff\x00": make([]int, 70_000), strings.Repeat("k", codec.MaxKey): strings.Repeat("é", 3<<20),
	} {
		var got any
		check(t, db.Set(ctx, key, value))
		if check(t, db.Get(ctx, key, &got)); fmt.Sprint(got) != fmt.Sprint(value) {
			t.Errorf("%.10q came back as %.80v", key, got)
		}
	}
	if err := db.Set(ctx, "k", []any{deep}); !errors.Is(err, codec.ErrTooDeep) {
		t.Errorf("one level more: %v", err)
	}
}

func TestExpiryCanBeSetReadAndRemoved(t *testing.T) {
	ctx, db := start(t)
	wantTTL := func(least, most time.Duration) {
		t.Helper()
		if ttl, err := db.TTL(ctx, "k"); err != nil || ttl < least || ttl > most {
			t.Errorf("the TTL is %v, %v; want %v to %v", ttl, err, least, most)
		}
	}
	check(t, db.SetFor(ctx, "k", 1, time.Hour))
	wantTTL(time.Hour-crabtest.Patience, time.Hour+time.Millisecond)
	for range 2 {
		check(t, db.Expire(ctx, "k", client.NoExpiry))
		wantTTL(client.NoExpiry, client.NoExpiry)
	}
	check(t, db.SetFor(ctx, "k", 1, client.NoExpiry))
	wantTTL(client.NoExpiry, client.NoExpiry)
	check(t, db.SetFor(ctx, "k", 1, time.Nanosecond))
	crabtest.Eventually(t, "the key expires", func() bool {
		_, err := db.TTL(ctx, "k")
		return errors.Is(err, client.ErrNotFound)
	})
	wantError(t, db.Expire(ctx, "k", time.Hour), client.ErrNotFound)
}

func TestConcurrentCallersEachGetTheirOwnReplies(t *testing.T) {
	ctx, db := start(t)
	var callers sync.WaitGroup
	for caller := range 3000 { // more than the pipeline's queues hold
		callers.Go(func() {
			impatient, cancel := context.WithTimeout(ctx, time.Duration(caller)*time.Microsecond)
			defer cancel()
			_, _ = db.Call(impatient, "ECHO", "abandoned, perhaps")
			key, got := fmt.Sprint("key", caller), -1
			if err := errors.Join(db.Set(ctx, key, caller), db.Get(ctx, key, &got)); err != nil || got != caller {
				t.Errorf("%s is %d, %v", key, got, err)
			}
		})
	}
	callers.Wait()
}

func TestScanYieldsEachMatchingKeyOnce(t *testing.T) {
	ctx, db := start(t)
	var b client.Batch
	var want, got []string
	for i := range 3000 {
		want = append(want, fmt.Sprintf("in:%04d\xff", i))
		b.Set(want[i], i)
		b.Set(fmt.Sprint("out:", i), i)
	}
	_, err := db.Run(ctx, &b)
	check(t, err)
	for key, err := range db.Scan(ctx, "in:*") {
		check(t, err)
		got = append(got, key)
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("got %d keys; want %d", len(got), len(want))
	}
}

func TestABatchGivesAResultForEveryCommand(t *testing.T) {
	ctx, db := start(t)
	var b client.Batch
	b.Set("list", []int{1})
	b.Call("INCR", "list")
	b.Call("INCR", "n")
	results, err := db.Run(ctx, &b)
	wantError(t, err, client.ErrWrongType)
	if len(results) != 3 || results[0].Err != nil || results[1].Err == nil || results[2].Value.Int() != 1 {
		t.Errorf("got %v", results)
	}
	b.Set("bad", func() {})
	if results, err := db.Run(ctx, &b); results != nil || err == nil {
		t.Errorf("with a bad argument: %v, %v", results, err)
	}
	wantValue(t, db, "n", "1")
}

func TestOnlyAConnMayChangeItsConnection(t *testing.T) {
	ctx, addr := t.Context(), crabtest.Start(t).Addr
	db, conn := dial(t, client.Dialer{}, addr), dialConn(t, addr)
	if _, err := db.Call(ctx, "multi"); err == nil {
		t.Error("MULTI ran on the shared connection")
	}
	_, err := conn.Call(ctx, "MULTI")
	check(t, err)
	_, err = conn.Call(ctx, "SET", "k", 1)
	check(t, err)
	wantValue(t, db, "k", "null")
	_, err = conn.Call(ctx, "EXEC")
	check(t, err)
	wantValue(t, db, "k", "1")
	check(t, conn.Close())
	_, err = conn.Call(ctx, "PING")
	wantError(t, err, client.ErrClosed, client.ErrNotApplied)
}

func TestAFullServerSaysSo(t *testing.T) {
	ctx, db := start(t, "--max-memory", "16MiB")
	var err error
	for i := 0; i < 64 && err == nil; i++ {
		err = db.Set(ctx, fmt.Sprint(i), make([]byte, 1<<20))
	}
	wantError(t, err, client.ErrOutOfMemory)
}
