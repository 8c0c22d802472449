package cluster

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// entryBytes is what an entry gathers, unless one proposal is longer.
	entryBytes = 1 << 20
	// glance is how often the proposer looks for a new leader.
	glance = 10 * time.Millisecond
)

// proposer turns a node's proposals into entries. It has one under way at a time, and
// the proposals that come meanwhile share the next.
//
// No write is applied twice, because it is sent again only once its first entry is known
// to be dead. Entries from one origin are applied in the order of their numbers or not at
// all: within a term the leader's [fence] sees to that, and an entry that turns up in a
// later term than it names is ignored. So when an entry's fate is in doubt, the proposer
// sends an empty one. If that arrives first, the other never will.
//
// Under a new leader, or after an entry was lost, an empty entry goes first too. So a node
// that lags or is cut off fails its writes as not applied, and leaves few in doubt.
type proposer struct {
	node *Node
	last entryID
	link link
	wake chan struct{}
	// leaderless is the Unix time in nanoseconds since which no leader has been known, or 0.
	leaderless atomic.Int64
	// proven is the leader through which entries are known to come back in time, or nil.
	proven atomic.Pointer[leader]

	mu       sync.Mutex
	queue    []*proposal // at most one for each waiting worker, and some that are over
	underWay [2]*batch   // by slot
}

// slot says which of the proposer's entries under way a batch is for.
type slot uint8

const (
	firstSlot  slot = iota
	chaserSlot      // the latest empty entry after the first, whose fate is in doubt
)

func (p *proposer) init(n *Node) {
	p.node, p.last, p.wake = n, entryID{origin: rand.Uint64()}, make(chan struct{}, 1)
	p.leaderless.Store(time.Now().UnixNano())
}

// add refuses at once what would only wait in vain.
func (p *proposer) add(proposal *proposal) bool {
	if since := p.leaderless.Load(); since != 0 && time.Since(time.Unix(0, since)) > patience && p.node.leader().id == "" {
		return false
	}
	p.mu.Lock()
	p.queue = append(p.queue, proposal)
	p.mu.Unlock()
	p.rouse()
	return true
}

func (p *proposer) rouse() {
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *proposer) run() {
	defer p.link.close()
	for p.node.life.Err() == nil {
		switch to, waiting := p.node.leader(), p.prune(); {
		case to.id != "" && !p.isProven(to):
			if p.node.isLoading() || !p.prove(to) {
				p.node.pause(glance)
			}
		case waiting == 0:
			select {
			case <-p.wake:
			case <-p.node.life.Done():
			}
		case to.id == "" || p.node.isLoading() || !p.propose(to):
			p.node.pause(glance)
		}
	}
}

func (p *proposer) isProven(to leader) bool {
	proven := p.proven.Load()
	return proven != nil && *proven == to
}

// prove sends an empty entry. If that arrives, the node has all that was committed before.
func (p *proposer) prove(to leader) bool {
	probe := &proposal{stage: sent, done: make(chan struct{})}
	defer time.AfterFunc(patience, probe.giveUp).Stop()
	defer p.forget()
	b := p.register(firstSlot, &batch{readers: []*proposal{probe}})
	if p.follow(b, b, to, nil) != arrived {
		return false
	}
	if err := p.node.earnVote(); err != nil {
		p.node.end(err)
	}
	p.proven.Store(&to)
	return true
}

// prune drops the proposals that have given up, and returns how many are left.
func (p *proposer) prune() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.queue = slices.DeleteFunc(p.queue, (*proposal).isOver)
	return len(p.queue)
}

// propose sends the front of the queue as one entry, and reports whether that was applied.
func (p *proposer) propose(to leader) bool {
	b, writes := p.gather()
	defer p.forget()
	outcome := p.follow(b, b, to, writes)
	for outcome == inDoubt && !b.abandoned() && p.node.life.Err() == nil {
		to = p.node.leader()
		if to.id != "" && p.follow(p.register(chaserSlot, new(batch)), b, to, nil) == arrived {
			outcome = dead
		} else {
			p.prune()
			p.node.pause(glance)
		}
		if b.hasArrived() {
			outcome = arrived
		}
	}
	if outcome == dead {
		p.requeue(b)
	}
	if outcome != arrived {
		p.proven.Store(nil)
	}
	return outcome == arrived
}

// gather takes an entry's worth of proposals off the queue.
func (p *proposer) gather() (b *batch, writes [][]byte) {
	p.mu.Lock()
	b, taken, size := new(batch), 0, 0
	for _, next := range p.queue {
		size += len(next.writes)
		if size > entryBytes && taken > 0 {
			break
		}
		taken++
		switch {
		case !next.move(queued, sent): // it has given up
		case next.writes == nil:
			b.readers = append(b.readers, next)
		default:
			b.writers, writes = append(b.writers, next), append(writes, next.writes)
		}
	}
	p.queue = slices.Delete(p.queue, 0, taken)
	p.mu.Unlock()
	return p.register(firstSlot, b), writes
}

// register numbers b's entry, so that the state machine finds b when that arrives.
func (p *proposer) register(at slot, b *batch) *batch {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.last.number++
	b.id, b.arrived = p.last, make(chan struct{})
	p.underWay[at] = b
	return b
}

func (p *proposer) forget() {
	p.mu.Lock()
	defer p.mu.Unlock()
	clear(p.underWay[:])
}

// requeue puts the proposals of a dead entry, those that still wait, back in front.
func (p *proposer) requeue(b *batch) {
	again := slices.DeleteFunc(slices.Concat(b.writers, b.readers), func(next *proposal) bool { return !next.move(sent, queued) })
	p.mu.Lock()
	defer p.mu.Unlock()
	p.queue = append(again, p.queue...)
}

// waitingFor returns the batch that waits for an entry, or nil.
func (p *proposer) waitingFor(id entryID) *batch {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, b := range p.underWay {
		if b != nil && b.id == id {
			return b
		}
	}
	return nil
}

// loseTrack gives up the entry under way, which a snapshot may hold.
func (p *proposer) loseTrack() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if b := p.underWay[firstSlot]; b != nil {
		for _, waiter := range slices.Concat(b.writers, b.readers) {
			waiter.giveUp()
		}
	}
}
