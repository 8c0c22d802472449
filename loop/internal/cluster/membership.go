package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/rpc"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/hashicorp/raft"

	"crabdb/loop/internal/cluster/peer"
)

// catchUpTime bounds the wait for a new member to get the data.
const catchUpTime = 30 * time.Minute

// Action is a kind of [Change].
type Action uint8

// The actions.
const (
	Add      Action = iota // ID at Addr; or move it there
	Remove                 // ID
	Transfer               // the leadership to ID, or to anybody for ""
)

// Change is an operator's order.
type Change struct {
	Action   Action
	ID, Addr string
}

var validID = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

// CheckID says what is wrong with a node's name.
func CheckID(id string) error {
	if !validID.MatchString(id) {
		return fmt.Errorf("%.80q is not a node's name: use up to 64 letters, digits, dots, dashes and underscores", id)
	}
	return nil
}

// CheckAddr says what is wrong with an address at which members are to reach a node.
func CheckAddr(addr string) error {
	host, port, err := net.SplitHostPort(addr)
	number, _ := strconv.ParseUint(port, 10, 16) // which spells port again only if that is valid
	goodPort := number > 0 && strconv.FormatUint(number, 10) == port
	goodHost := host != "" && len(host) <= 255 && !net.ParseIP(host).IsUnspecified()
	if err != nil || !goodPort || !goodHost {
		return fmt.Errorf("%.80q is not a HOST:PORT at which other nodes can reach this one", addr)
	}
	return nil
}

// Change has the leader carry out a change, and returns when it is done.
func (n *Node) Change(change Change) error {
	if err := n.Sync(); err != nil { // so that there is a leader, and we know it
		return err
	}
	err := n.order(change)
	if err == nil && change.Action == Transfer {
		_ = n.Sync() // only so that the next status shows the new leader
	}
	return err
}

func (n *Node) order(change Change) error {
	leader, limit := n.leader().id, 2*patience
	if leader == n.config.ID {
		return n.lead(change)
	}
	if change.Action == Add {
		limit += catchUpTime
	}
	ctx, cancel := context.WithTimeout(n.life, limit)
	defer cancel()
	err := n.ask(ctx, n.addressOf(leader), "Change", change, new(bool))
	if _, answered := errors.AsType[rpc.ServerError](err); err != nil && !answered {
		return fmt.Errorf("the leader did not answer (%w); see the cluster's status for whether the change was made", err)
	}
	return err
}

func (n *Node) lead(change Change) error {
	r := n.raft.Load()
	if r == nil || r.State() != raft.Leader {
		return errors.New("the leader has just changed; try again")
	}
	members := n.Members()
	i := slices.IndexFunc(members, func(m Member) bool { return m.ID == change.ID })
	switch {
	case change.Action == Add:
		return n.add(r, Member{ID: change.ID, Addr: change.Addr}, i >= 0 && members[i].Voter)
	case change.Action == Transfer && change.ID == "":
		return n.transfer(r, members, "")
	case i < 0:
		return fmt.Errorf("%.80q is not a member", change.ID)
	case change.Action == Remove:
		if err := checkMajority(slices.Delete(members, i, i+1)); err != nil {
			return err
		}
		return await(n.life, r.RemoveServer(raft.ServerID(change.ID), 0, patience))
	case change.ID == n.config.ID:
		return nil
	default:
		return n.transfer(r, members, change.ID)
	}
}

// transfer hands the leadership to a member, or for "" to the one that is furthest ahead.
// Raft might choose one that is away, and takes no writes while it waits for it.
func (n *Node) transfer(r *raft.Raft, members []Member, to string) error {
	fit := slices.DeleteFunc(members, func(m Member) bool { return !m.canVote() || m.ID == n.config.ID || to != "" && m.ID != to })
	if len(fit) == 0 {
		return fmt.Errorf("%s is out of reach, or has no vote yet", cmp.Or(to, "every other member"))
	}
	heir := slices.MaxFunc(fit, func(a, b Member) int { return cmp.Compare(a.Status.Applied, b.Status.Applied) })
	return await(n.life, r.LeadershipTransferToServer(raft.ServerID(heir.ID), raft.ServerAddress(peer.At(heir.ID, heir.Addr))))
}

// abdicate spares the others an election when the leader stops.
func (n *Node) abdicate() {
	if r := n.raft.Load(); r != nil && r.State() == raft.Leader {
		_ = n.transfer(r, n.Members(), "") // they hold one if it fails
	}
}

// checkMajority refuses a set of members that could commit nothing, not even its own undoing.
func checkMajority(members []Member) error {
	var voters, reached int
	for _, m := range members {
		if m.Voter {
			voters++
			if m.canVote() {
				reached++
			}
		}
	}
	if reached <= voters/2 {
		return fmt.Errorf("that would leave %d of %d voters within reach, which is no majority", reached, voters)
	}
	return nil
}

// add gives a node its vote only once it has the data, so that commits never wait for it.
func (n *Node) add(r *raft.Raft, m Member, isVoter bool) error {
	if err := cmp.Or(CheckID(m.ID), CheckAddr(m.Addr)); err != nil {
		return err
	}
	id, address := raft.ServerID(m.ID), raft.ServerAddress(peer.At(m.ID, m.Addr))
	ctx, cancel := context.WithTimeout(n.life, catchUpTime)
	defer cancel()
	describe := func() error {
		ctx, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		m.Status = Status{} // a field that has become zero is not sent
		return n.ask(ctx, peer.Address(address), "Describe", true, &m.Status)
	}
	if err := describe(); err != nil {
		return fmt.Errorf("cannot add %s at %s: %w; start it there first, with --node-id and --raft-listen and no --peers", m.ID, m.Addr, err)
	}
	if m.Status.Cluster == 0 && (m.Status.Seeded || len(m.Status.Founders) > 0 && !isVoter) {
		return fmt.Errorf("%s is about to found a cluster of its own; start it with an empty directory and no --peers", m.ID)
	}
	added := r.AddNonvoter(id, address, 0, patience)
	if err := await(ctx, added); err != nil {
		return err
	}
	for m.Status.Applied < added.Index() || m.Status.Abstains {
		if err := describe(); err != nil || !n.pause(5*glance) {
			return fmt.Errorf("%s has not caught up, and so has no vote; add it again, or remove it: %w", m.ID, cmp.Or(err, ctx.Err()))
		}
	}
	return await(ctx, r.AddVoter(id, address, 0, patience))
}
