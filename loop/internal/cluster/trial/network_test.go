package trial

import (
	"bufio"
	"encoding/json"
	"net"
	"sync"
	"testing"
)

// network carries all traffic between the members, through a proxy in front of each.
// What is sent across a cut is held, and arrives late once that heals.
type network struct {
	t       *testing.T
	mu      sync.Mutex
	changed *sync.Cond
	ports   map[string]string // the real one of each running node
	cuts    map[route]bool
	wires   map[*wire]bool
	tap     func(w *wire, chunk []byte)
	closed  bool
}

type route struct{ from, to string }

// wire is one connection. Its dialer and purpose stay unknown under TLS.
type wire struct {
	route
	purpose          string
	dialer, listener net.Conn
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t, ports: map[string]string{}, cuts: map[route]bool{}, wires: map[*wire]bool{}}
	n.changed = sync.NewCond(&n.mu)
	t.Cleanup(func() {
		n.change(func() { n.closed = true })
		n.reset()
	})
	return n
}

func (n *network) change(edit func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	edit()
	n.changed.Broadcast()
}

// cut stops what one node sends to another. "" stands for all.
func (n *network) cut(from, to string) { n.change(func() { n.cuts[route{from, to}] = true }) }
func (n *network) heal()               { n.change(func() { clear(n.cuts) }) }

func (n *network) isolate(id string) {
	n.cut(id, "")
	n.cut("", id)
}

// reset breaks every connection, and loses what was held.
func (n *network) reset() {
	n.change(func() {
		for w := range n.wires {
			w.dialer.Close()
			w.listener.Close()
		}
	})
}

// listenIn shows tap each chunk that a dialer sends, before it goes on.
func (n *network) listenIn(tap func(w *wire, chunk []byte)) { n.change(func() { n.tap = tap }) }

// proxy returns the address by which the others know a node.
func (n *network) proxy(id string) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		n.t.Fatal(err)
	}
	n.t.Cleanup(func() { l.Close() })
	go func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			go n.serve(&wire{route: route{to: id}, dialer: conn})
		}
	}()
	return l.Addr().String()
}

func (n *network) serve(w *wire) {
	defer w.dialer.Close()
	var port string
	var err error
	n.change(func() { port = n.ports[w.to] })
	if port == "" {
		return
	}
	if w.listener, err = net.Dial("tcp", port); err != nil {
		return
	}
	n.change(func() { n.wires[w] = true })
	defer n.change(func() { delete(n.wires, w) })
	defer w.listener.Close()
	go func() {
		defer w.dialer.Close()
		n.carry(w, bufio.NewReader(w.listener), w.dialer)
	}()

	sent := bufio.NewReader(w.dialer)
	if first, err := sent.Peek(1); err == nil && first[0] == '{' {
		line, _ := sent.Peek(sent.Buffered())
		var greeting struct{ From, Purpose string }
		_ = json.Unmarshal(line, &greeting) // it is written at once, and nothing follows until it is answered
		n.change(func() { w.from, w.purpose = greeting.From, greeting.Purpose })
	}
	n.carry(w, sent, w.listener)
}

func (n *network) carry(w *wire, in *bufio.Reader, out net.Conn) {
	for chunk := make([]byte, 32<<10); ; {
		size, err := in.Read(chunk)
		if err != nil {
			return
		}
		n.mu.Lock()
		way, tap := w.route, n.tap
		n.mu.Unlock()
		if out == w.dialer {
			way = route{way.to, way.from}
		} else if tap != nil {
			tap(w, chunk[:size])
		}
		n.awaitOpen(way)
		if _, err := out.Write(chunk[:size]); err != nil {
			return
		}
	}
}

func (n *network) awaitOpen(way route) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for !n.closed && (n.cuts[way] || n.cuts[route{way.from, ""}] || n.cuts[route{"", way.to}]) {
		n.changed.Wait()
	}
}
