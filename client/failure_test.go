package client_test

import (
	"context"
	"errors"
	"maps"
	"net"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"crabdb/client"
	"crabdb/internal/crabtest"
	"crabdb/internal/relay"
)

func startRelayed(t *testing.T, dialer client.Dialer) (context.Context, *client.Client, *relay.Relay) {
	t.Helper()
	network := relay.Start(t, crabtest.Start(t).Addr)
	return t.Context(), dial(t, dialer, network.Addr), network
}

// socketAddr returns an address that, unlike a port, nobody takes while its server is down.
func socketAddr(t *testing.T) string {
	dir, err := os.MkdirTemp("", "") //nolint:usetesting // the test's own is too long for a socket
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return "unix:" + dir + "/socket"
}

func TestAWriteWhoseReplyIsLostIsNeverRepeated(t *testing.T) {
	ctx, db, network := startRelayed(t, client.Dialer{})
	increment := func(b *client.Batch) error { b.Call("INCR", "n"); return nil }

	network.Plan("INCR", relay.LoseReply)
	_, err := db.Call(ctx, "INCR", "n")
	wantError(t, err, client.ErrUnknownOutcome)
	wantValue(t, db, "n", "1")

	var b client.Batch
	check(t, errors.Join(increment(&b), increment(&b)))
	network.Plan("INCR", relay.None, relay.LoseRequest)
	_, err = db.Run(ctx, &b)
	wantError(t, err, client.ErrUnknownOutcome)
	wantValue(t, db, "n", "2")

	for _, watch := range [][]string{nil, {"n"}} {
		network.Plan("EXEC", relay.LoseReply)
		_, err = db.Transact(ctx, watch, increment)
		wantError(t, err, client.ErrUnknownOutcome)
	}
	wantValue(t, db, "n", "4")
}

func TestAReadWhoseReplyIsLostIsRepeated(t *testing.T) {
	ctx, db, network := startRelayed(t, client.Dialer{})
	check(t, db.Set(ctx, "k", 7))
	network.Plan("GET", relay.LoseReply, "UNKNOWN the leader changed")
	var got int
	if err := db.Get(ctx, "k", &got); err != nil || got != 7 || network.Count("GET") != 3 {
		t.Errorf("got %d, %v, after %d attempts", got, err, network.Count("GET"))
	}
}

func TestAClustersRefusalIsRepeatedButNotItsDoubt(t *testing.T) {
	ctx, db, network := startRelayed(t, client.Dialer{})
	const refusal, doubt = "NOTAPPLIED no leader", "UNKNOWN the leader changed"

	network.Plan("INCR", refusal, refusal)
	_, err := db.Call(ctx, "INCR", "n")
	check(t, err)

	network.Plan("INCR", doubt)
	_, err = db.Call(ctx, "INCR", "n")
	wantError(t, err, client.ErrUnknownOutcome)
	wantValue(t, db, "n", "1")

	var b client.Batch
	b.Call("INCR", "n")
	b.Call("INCR", "n")
	network.Plan("INCR", relay.None, refusal)
	results, err := db.Run(ctx, &b)
	wantError(t, err) // half of it ran, so the whole is not safe to repeat
	wantError(t, results[1].Err, client.ErrNotApplied)
	wantValue(t, db, "n", "2")
}

func TestEveryStepOfAWatchedTransactionIsRepeatedIfThatIsSafe(t *testing.T) {
	ctx, db, network := startRelayed(t, client.Dialer{})
	network.Plan("WATCH", "NOTAPPLIED no leader", relay.LoseReply)
	network.Plan("EXEC", "NOTAPPLIED no leader")
	prepared := 0
	_, err := db.Transact(ctx, []string{"n"}, func(b *client.Batch) error {
		prepared++
		b.Call("INCR", "n")
		return nil
	})
	if err != nil || prepared != 2 {
		t.Errorf("got %v, after preparing %d times", err, prepared)
	}
	wantValue(t, db, "n", "1")
}

func TestAnErrorFromPrepareIsNeverRetried(t *testing.T) {
	ctx, db := start(t)
	ended, cancel := context.WithCancel(ctx)
	cancel()
	prepared := 0
	_, err := db.Transact(ctx, []string{"n"}, func(*client.Batch) error {
		prepared++
		return db.Get(ended, "n", new(int))
	})
	wantError(t, err, context.Canceled, client.ErrNotApplied)
	if prepared != 1 {
		t.Errorf("it prepared %d times", prepared)
	}
}

func TestACallThatMustConnectFirstOutlastsAFailedAttempt(t *testing.T) {
	ctx, db, network := startRelayed(t, client.Dialer{})
	network.Plan("PING", relay.LoseReply) // which greets each new connection
	_, err := db.Call(ctx, "COMPACT")
	check(t, err)

	network.Plan("SET", relay.LoseReply)
	wantError(t, db.Set(ctx, "k", 1), client.ErrUnknownOutcome)
	network.Plan("PING", relay.LoseReply)
	if got := maps.Collect(db.Scan(ctx, "*")); !maps.Equal(got, map[string]error{"k": nil}) {
		t.Errorf("the scan gave %v", got)
	}
}

func TestAContextEndsACallAndSaysWhetherItWasSent(t *testing.T) {
	ctx, db, network := startRelayed(t, client.Dialer{})
	network.Plan("SET", relay.Stall)
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan error)
	go func() { done <- db.Set(ctx, "k", 1) }()
	crabtest.Eventually(t, "the request is sent", func() bool { return network.Count("SET") == 1 })
	cancel()
	wantError(t, <-done, context.Canceled, client.ErrUnknownOutcome)
	wantError(t, db.Set(ctx, "k", 1), context.Canceled, client.ErrNotApplied)
}

func TestASilentServerCountsAsLost(t *testing.T) {
	t.Parallel()
	ctx, db, network := startRelayed(t, client.Dialer{ReplyTimeout: time.Second})
	network.Plan("SET", relay.Stall)
	wantError(t, db.Set(ctx, "k", 1), client.ErrUnknownOutcome)
	wantValue(t, db, "k", "null")
}

func TestAScanEndsWithAnErrorWhenItsConnectionIsLost(t *testing.T) {
	ctx, db, network := startRelayed(t, client.Dialer{})
	network.Plan("SCAN", relay.LoseReply)
	wantError(t, maps.Collect(db.Scan(ctx, "*"))[""], client.ErrNotApplied)
}

func TestAConnNeverReconnects(t *testing.T) {
	network := relay.Start(t, crabtest.Start(t).Addr)
	conn := dialConn(t, network.Addr)
	network.Plan("SET", relay.LoseRequest)
	for _, want := range []error{client.ErrUnknownOutcome, client.ErrNotApplied} {
		_, err := conn.Call(t.Context(), "SET", "k", 1)
		wantError(t, err, want)
	}
}

func TestCloseEndsCallsAndLeavesNoGoroutine(t *testing.T) {
	network := relay.Start(t, crabtest.Start(t).Addr)
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	ctx, db := t.Context(), dial(t, client.Dialer{}, network.Addr)
	_, err := db.Transact(ctx, []string{"k"}, func(*client.Batch) error { return nil }) // leaves a spare connection
	check(t, err)
	network.Plan("SET", relay.Stall)
	done := make(chan error)
	go func() { done <- db.Set(ctx, "k", 1) }()
	crabtest.Eventually(t, "the request is sent", func() bool { return network.Count("SET") == 1 })
	check(t, db.Close())
	wantError(t, <-done, client.ErrClosed, client.ErrUnknownOutcome)
	wantError(t, db.Set(ctx, "k", 1), client.ErrClosed, client.ErrNotApplied)
}

func TestAcrossKillsEveryIncrementIsCountedAsItsErrorSays(t *testing.T) {
	t.Parallel()
	listen, dir := socketAddr(t), t.TempDir()
	server := crabtest.Start(t, "--listen", listen, "--data-dir", dir)
	db := dial(t, client.Dialer{}, listen)
	var acknowledged, unknown atomic.Int64
	var stop atomic.Bool
	var writers sync.WaitGroup
	for range 20 {
		writers.Go(func() {
			for !stop.Load() && t.Context().Err() == nil {
				switch _, err := db.Call(t.Context(), "INCR", "n"); {
				case err == nil:
					acknowledged.Add(1)
				case errors.Is(err, client.ErrUnknownOutcome):
					unknown.Add(1)
				case !errors.Is(err, client.ErrNotApplied):
					t.Error(err)
				}
			}
		})
	}
	for kills := 0; ; kills++ {
		goal := acknowledged.Load() + 500
		crabtest.Eventually(t, "writes succeed", func() bool { return acknowledged.Load() > goal })
		if kills == 3 {
			break
		}
		server.Kill()
		server = crabtest.Start(t, "--listen", listen, "--data-dir", dir)
	}
	stop.Store(true)
	writers.Wait()
	var n int64
	check(t, db.Get(t.Context(), "n", &n))
	if n < acknowledged.Load() || n > acknowledged.Load()+unknown.Load() {
		t.Errorf("the count is %d, with %d acknowledged and %d unknown", n, acknowledged.Load(), unknown.Load())
	}
}

func TestAServerThatStaysDownGivesAnErrorThatIsSafeToRetry(t *testing.T) {
	t.Parallel()
	listen := socketAddr(t)
	server := crabtest.Start(t, "--listen", listen)
	db := dial(t, client.Dialer{}, listen)
	server.Stop()
	wantError(t, db.Get(t.Context(), "k", new(int)), client.ErrNotApplied)
	wantError(t, db.Set(t.Context(), "k", 1), client.ErrNotApplied)
}

func TestAPeerOfAnotherProtocolIsNamedAsSuch(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	go func() {
		if peer, err := listener.Accept(); err == nil {
			defer peer.Close()
			_, _ = peer.Write([]byte("HTTP/1.1 400 Bad Request\r\n\r\n"))
			<-t.Context().Done()
		}
	}()
	if _, err := client.Dial(t.Context(), listener.Addr().String()); err == nil || !strings.Contains(err.Error(), "does not answer as CrabDB") {
		t.Errorf("got %v", err)
	}
}
