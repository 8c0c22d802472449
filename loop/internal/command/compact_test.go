package command

import (
	"bufio"
	"errors"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

func TestCompactionFreesTheSpaceOfReplacedValues(t *testing.T) {
	c := newRig(t, withLog).connect(RESP2)
	const size = 1 << 20
	for range 8 {
		c.expect(`"OK"`, "SET", "a", strings.Repeat("x", size))
	}
	c.script("COMPACT")
	if c.Store.Stats().DiskBytes > 2*size {
		t.Errorf("COMPACT left %d bytes", c.Store.Stats().DiskBytes)
	}
	c.script(`BGREWRITEAOF -> "Background append only file rewriting started"`)
	crabtest.Eventually(t, "a second compaction ends", func() bool { return c.Store.Stats().Compactions == 2 })
}

func TestCompactHoldsNoWorkerAndThoseWhoWaitShareOneCompaction(t *testing.T) {
	r := newRig(t, withLog)
	begun, finish := make(chan struct{}), make(chan struct{})
	r.compactor.ask(func() error {
		close(begun)
		<-finish
		return errors.New("the outcome of an earlier compaction")
	})
	<-begun

	waiting := make([]*conn, 20)
	for i := range waiting {
		c := r.connect(RESP2)
		var request Request
		c.executor.DecodeWords(&request, [][]byte{[]byte("COMPACT")})
		if out, done := c.executor.Execute(&c.client, &request, nil); done || len(out) > 0 || c.client.Penalty == 0 {
			t.Errorf("done: %t; reply: %q; pause: %v", done, out, c.client.Penalty)
		}
		waiting[i] = c
	}
	close(finish)
	for _, c := range waiting {
		c.script("COMPACT")
	}
	if compactions, calls := r.Store.Stats().Compactions, r.Calls()["compact"]; compactions != 1 || calls != int64(len(waiting)) {
		t.Errorf("%d calls made %d compactions", calls, compactions)
	}
}

func TestCompactReportsAFailureOnce(t *testing.T) {
	c := newRig(t, withLog).connect(RESP2)
	c.client.compaction = c.compactor.ask(func() error { return errors.New("no room") })
	c.expect("-ERR no room", "COMPACT")
	c.script("COMPACT")
}

func TestRequestsAroundACompactAreAnsweredInOrder(t *testing.T) {
	server := crabtest.Start(t, "--workers", "1")
	var replies []*bufio.Reader
	for range 8 {
		socket, err := net.Dial("tcp", server.Addr)
		if err != nil {
			t.Fatal(err)
		}
		defer socket.Close()
		_, err = io.WriteString(socket, "ECHO before\r\nCOMPACT\r\nCOMPACT\r\nECHO after\r\n")
		if err = errors.Join(err, socket.(*net.TCPConn).CloseWrite(), socket.SetDeadline(time.Now().Add(crabtest.Patience))); err != nil {
			t.Fatal(err)
		}
		replies = append(replies, bufio.NewReader(socket))
	}
	for _, in := range replies {
		for _, want := range []string{"before", "OK", "OK", "after"} {
			if reply, err := resptest.Read(in); reply.Text != want || err != nil {
				t.Fatalf("got %s, %v; want %s", reply, err, want)
			}
		}
	}
}
