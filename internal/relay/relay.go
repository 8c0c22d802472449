// Package relay stands between a test's native client and its server, and makes
// chosen commands meet the faults of a network or a cluster.
package relay

import (
	"bufio"
	"context"
	"io"
	"net"
	"sync"
	"testing"

	"crabdb/codec"
	"crabdb/internal/wiretest"
)

// Fault is what befalls a request. Any other text than the constants' is sent as an
// error reply, in place of the server's.
type Fault string

// The faults of a network.
const (
	None        Fault = ""
	LoseRequest Fault = "lose the request" // the connection closes, and the command never runs
	LoseReply   Fault = "lose the reply"   // the command runs, and then the connection closes
	Stall       Fault = "stall"            // the connection stays open, and nothing more is answered
)

// Relay forwards connections to a server, one request at a time.
type Relay struct {
	Addr string

	mu     sync.Mutex
	faults map[string][]Fault
	counts map[string]int
}

// Start listens on a loopback port until the test ends.
func Start(t testing.TB, server string) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	r := &Relay{Addr: listener.Addr().String(), faults: map[string][]Fault{}, counts: map[string]int{}}
	var running sync.WaitGroup
	running.Go(func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { r.serve(t.Context(), client, server) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
	return r
}

// Plan gives the next requests for a command, named as the client spells it, these faults in turn.
func (r *Relay) Plan(command string, faults ...Fault) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults[command] = faults
}

// Count returns how many requests for a command have reached the relay.
func (r *Relay) Count(command string) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.counts[command]
}

func (r *Relay) faultFor(body []byte) (fault Fault) {
	var command string
	var request codec.Request
	_ = request.Parse(body) // the server judges it
	for _, name := range request.Value.Items() {
		command = string(name.Bytes())
		break
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.counts[command]++
	if planned := r.faults[command]; len(planned) > 0 {
		fault, r.faults[command] = planned[0], planned[1:]
	}
	return fault
}

// serve ends at any error, which the client then sees as a lost connection.
func (r *Relay) serve(ctx context.Context, client net.Conn, addr string) {
	defer client.Close()
	defer context.AfterFunc(ctx, func() { client.Close() })()
	server, err := net.Dial("tcp", addr)
	if err != nil {
		return
	}
	defer server.Close()
	for requests := bufio.NewReader(client); err == nil; {
		var frame, body []byte
		if frame, body, err = wiretest.ReadFrame(requests); err != nil {
			return
		}
		switch fault := r.faultFor(body); fault {
		case None:
			err = exchange(server, frame, client)
		case LoseReply:
			_ = exchange(server, frame, io.Discard)
			return
		case LoseRequest:
			return
		case Stall:
			_, _ = io.Copy(io.Discard, requests)
			return
		default:
			_, err = client.Write(codec.AppendErrorFrame(nil, codec.ReplyError(fault)))
		}
	}
}

func exchange(server net.Conn, request []byte, client io.Writer) error {
	if _, err := server.Write(request); err != nil {
		return err
	}
	reply, _, err := wiretest.ReadFrame(server)
	if err == nil {
		_, err = client.Write(reply)
	}
	return err
}
