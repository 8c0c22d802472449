package cluster

import (
	"context"
	"errors"
	"net"
	"net/rpc"

	"crabdb/loop/internal/cluster/peer"
)

// control is what members ask of each other beside Raft's own messages, over net/rpc.
type control struct{ node *Node }

func (n *Node) serveControl(conn net.Conn) {
	server := rpc.NewServer()
	if err := server.RegisterName("Control", control{n}); err != nil {
		panic(err) // the methods below have the required shape
	}
	server.ServeConn(conn)
}

// Append is [Node.append] for a follower. If it is not taken, the entry is in no log.
func (c control) Append(e []byte, taken *bool) error {
	if err := entry(e).check(); err != nil {
		return err
	}
	index, err := c.node.append(c.node.life, e)
	if errors.Is(err, errRefused) {
		return nil
	}
	// The follower hears that its entry is committed only with the next one, or after a time-out.
	if r := c.node.raft.Load(); err == nil && r.LastIndex() == index {
		r.Barrier(silence)
	}
	*taken = true
	return err
}

// Describe tells of this node.
func (c control) Describe(_ bool, status *Status) error {
	*status = c.node.Status()
	return nil
}

// Witness tells a first member that the cluster is about to be founded, so that it has missed nothing.
func (c control) Witness(_ bool, done *bool) error {
	*done = true
	return c.node.earnVote()
}

// Change is [Node.Change] for a follower.
func (c control) Change(change Change, done *bool) error {
	*done = true
	return c.node.lead(change)
}

// link is a control connection to one member at a time. It is not safe for concurrent use.
type link struct {
	to     peer.Address
	client *rpc.Client // or nil
}

func (l *link) connect(ctx context.Context, port *peer.Port, to peer.Address) error {
	if l.client != nil && l.to == to {
		return nil
	}
	l.close()
	conn, err := port.Connect(ctx, to, peer.Control)
	if err == nil {
		l.to, l.client = to, rpc.NewClient(conn)
	}
	return err
}

// call closes the link if it fails, or if ctx ends first.
func (l *link) call(ctx context.Context, method string, argument, result any) error {
	client := l.client
	inTime := context.AfterFunc(ctx, func() { _ = client.Close() })
	err := client.Call("Control."+method, argument, result)
	if !inTime() || err != nil {
		l.close()
	}
	return err
}

func (l *link) close() {
	if l.client != nil {
		_ = l.client.Close() // no call is under way
		l.client = nil
	}
}

// ask makes one call on a connection of its own.
func (n *Node) ask(ctx context.Context, to peer.Address, method string, argument, result any) error {
	var l link
	defer l.close()
	if err := l.connect(ctx, n.port, to); err != nil {
		return err
	}
	return l.call(ctx, method, argument, result)
}
