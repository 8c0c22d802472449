package session

import (
	"log/slog"
	"net"
	"testing"
	"time"

	"crabdb/codec"
	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/command"
	"crabdb/loop/internal/tally"
	"crabdb/storage"
)

// tester is what the rig needs of a test, a benchmark or a property.
type tester interface {
	Fatalf(format string, args ...any)
	Cleanup(func())
}

// rig is a server whose transport is the test.
type rig struct {
	t           tester
	server      *command.Server
	quick, slow *Runner
}

// newRig keeps its data in memory if dir is "".
func newRig(t tester, dir, password string) *rig {
	config := command.Config{Counters: new(tally.Counters), Log: slog.New(slog.DiscardHandler), MaxRequest: 1 << 20, Password: password}
	config.Clients = clients.NewRegistry(clients.Limits{Connections: 100, Buffers: 1 << 30, Password: password != ""}, config.Counters, config.Log)
	options := storage.Options{MaxValue: config.MaxRequest}
	if dir == "" {
		options.Engine = storage.EngineMemory
	}
	var err error
	if config.Store, err = storage.Open(dir, options); err != nil {
		t.Fatalf("%v", err)
	}
	t.Cleanup(func() {
		if err, faults := config.Store.Close(), config.Counters.Errors[tally.Internal].Load(); err != nil || faults > 0 {
			t.Fatalf("closing: %v, after %d internal errors", err, faults)
		}
	})
	server := command.NewServer(config)
	return &rig{t, server, NewRunner(server, false), NewRunner(server, true)}
}

type peer struct {
	Session
	received []byte
	dropped  bool
}

func (*peer) Addrs() (remote, local net.Addr) { return new(net.TCPAddr), new(net.TCPAddr) }
func (p *peer) Drop()                         { p.dropped = true }

func (r *rig) connect(input string) *peer {
	p := new(peer)
	r.server.Clients.Admit(&p.Client.Client, p)
	r.t.Cleanup(p.Close)
	p.In.Write([]byte(input))
	return p
}

// run is one job. It returns the number of requests executed.
func (r *rig) run(runner *Runner, sessions ...*Session) int {
	ticket, requests := runner.Run(sessions, time.Now())
	if err := ticket.Wait(); err != nil {
		r.t.Fatalf("%v", err)
	}
	return requests
}

// serve gives turns as a loop does, the quick ones in one job, until no peer is runnable.
func (r *rig) serve(peers ...*peer) {
	for busy := true; busy; {
		var quick []*Session
		busy = false
		for _, p := range peers {
			switch {
			case !p.Runnable():
				continue
			case p.Slow():
				r.run(r.slow, &p.Session)
			default:
				quick = append(quick, &p.Session)
			}
			busy = true
		}
		r.run(r.quick, quick...)
		for _, p := range peers {
			p.received, p.Penalty = append(p.received, p.Output()...), 0
			p.Sent(len(p.Output()))
		}
	}
}

func frame(op codec.Op, key string, value codec.Object) string {
	b, _ := codec.AppendRequest(nil, codec.Request{Op: op, Key: []byte(key), Value: value}) // the keys are short
	return string(b)
}

func call(words ...string) string {
	list := codec.AppendList(nil, len(words))
	for _, word := range words {
		list = codec.AppendString(list, word)
	}
	return frame(codec.OpCall, "", list)
}

func expectReceived(t *testing.T, p *peer, want string) {
	t.Helper()
	if string(p.received) != want {
		t.Errorf("the replies are %.300q, want %.300q", p.received, want)
	}
}
