package command

import (
	"crabdb/loop/internal/cluster"
)

func init() {
	const flags = slow | noTransaction | local
	register(groupServer, &command{name: "cluster", arity: -2, summary: "Shows and changes the members of a Raft cluster. This is not Redis Cluster.", subcommands: []*command{
		{name: "cluster|status", arity: 2, flags: flags, run: clusterStatus,
			summary: "Returns each member's id, address, role, term, applied index and lag."},
		{name: "cluster|add", arity: 4, flags: flags, run: changeCluster(cluster.Add),
			syntax: "id host:port", summary: "Adds a running node, and answers once it has the data and a vote."},
		{name: "cluster|remove", arity: 3, flags: flags, run: changeCluster(cluster.Remove),
			syntax: "id", summary: "Removes a member."},
		{name: "cluster|transfer", arity: -2, flags: flags, run: changeCluster(cluster.Transfer),
			syntax: "[id]", summary: "Hands the leadership to a member, or to the one that is furthest ahead."},
	}})
}

const errAlone = replyError("ERR This instance has cluster support disabled; it was started without --node-id")

func clusterStatus(c *call) error {
	if c.server.Cluster == nil {
		return errAlone
	}
	members := c.server.Cluster.Members()
	var committed uint64
	for _, m := range members {
		committed = max(committed, m.Status.Committed)
	}
	c.replyArray(len(members))
	for _, m := range members {
		c.replyMap(either(m.Err == nil, 7, 5))
		c.replyPair("id", m.ID)
		c.replyPair("address", m.Addr)
		c.replyName("voter")
		c.replyFlag(m.Voter)
		if m.Err != nil {
			c.replyPair("role", "unreachable")
			c.replyPair("error", m.Err.Error())
			continue
		}
		c.replyPair("role", m.Status.Role)
		for _, number := range []struct {
			name  string
			value uint64
		}{{"term", m.Status.Term}, {"applied", m.Status.Applied}, {"lag", committed - m.Status.Applied}} {
			c.replyName(number.name)
			c.replyInt(int64(number.value))
		}
	}
	return nil
}

func changeCluster(action cluster.Action) func(*call) error {
	return func(c *call) error {
		change := cluster.Change{Action: action}
		switch {
		case c.server.Cluster == nil:
			return errAlone
		case action == cluster.Add:
			change.ID, change.Addr = string(c.word(2)), string(c.word(3))
		case c.count() > 3:
			return errArity(c.command)
		case c.count() == 3:
			change.ID = string(c.word(2))
		}
		c.replyOK()
		return c.server.Cluster.Change(change)
	}
}

// clusterFacts are INFO's on this node.
func clusterFacts(status cluster.Status) []fact {
	return []fact{
		{"crabdb_node_id", status.ID},
		{"crabdb_raft_role", status.Role},
		{"crabdb_raft_leader", status.Leader},
		{"crabdb_raft_term", status.Term},
		{"crabdb_raft_members", status.Members},
		{"crabdb_raft_applied", status.Applied},
		{"crabdb_raft_lag", status.Lag()},
	}
}
