package cluster

import (
	"context"
	"errors"
	"time"
)

// outcome is what the proposer knows of an entry that it has sent.
type outcome uint8

const (
	arrived outcome = iota // it has been applied on this node
	dead                   // it never will be, on any
	inDoubt
)

// follow sends b's entry, and waits until it has arrived, may not, or nobody in wanted cares.
func (p *proposer) follow(b, wanted *batch, to leader, writes [][]byte) outcome {
	ctx, cancel := context.WithCancel(p.node.life)
	var err error // once answered
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		err = p.node.deliver(ctx, &p.link, to, newEntry(b.id, to.term, writes))
	}()
	defer func() { <-answered }()
	defer cancel()

	ticker := time.NewTicker(glance)
	defer ticker.Stop()
	answer := answered // nil once it has been heard
	for {
		select {
		case <-b.arrived:
			if answer != nil {
				p.linger(answer)
			}
			return arrived
		case <-answer:
			switch {
			case errors.Is(err, errRefused):
				return dead
			case err != nil:
				return inDoubt
			}
			answer = nil // the entry is committed, and on its way here
		case <-ticker.C:
			p.prune()
			if p.node.leader() != to || wanted.abandoned() || ctx.Err() != nil {
				return inDoubt
			}
		}
	}
}

// linger gives the leader's answer a moment to follow its entry, since not waiting costs the connection.
func (*proposer) linger(answer <-chan struct{}) {
	select {
	case <-answer:
	case <-time.After(glance):
	}
}
