package cli

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"crabdb/client"
	"crabdb/internal/backup"
	"crabdb/internal/display"
	"crabdb/loop"
)

type clusterCmd struct {
	Status   clusterStatusCmd   `cmd:"" help:"List the members, with their role, term and lag."`
	Add      clusterAddCmd      `cmd:"" help:"Add a running node, and wait until it has the data and a vote."`
	Remove   clusterRemoveCmd   `cmd:"" help:"Remove a member."`
	Transfer clusterTransferCmd `cmd:"" help:"Hand the leadership to another member."`
	Extract  clusterExtractCmd  `cmd:"" help:"Copy a stopped member's data to a directory for a single node, as when the majority is lost."`
}

type clusterStatusCmd struct{ remote }

// member is one item of the reply to CLUSTER STATUS.
type member struct {
	ID      string `json:"id"`
	Address string `json:"address"`
	Voter   int    `json:"voter"`
	Role    string `json:"role"`
	Term    int64  `json:"term"`
	Applied int64  `json:"applied"`
	Lag     int64  `json:"lag"`
	Error   string `json:"error"`
}

func (c *clusterStatusCmd) Run(ctx context.Context, std *streams) error {
	return c.with(ctx, func(db *client.Client) error {
		reply, err := db.Call(ctx, "CLUSTER", "STATUS")
		if err != nil {
			return err
		}
		var members []member
		if err := client.Decode(reply, &members); err != nil {
			return err
		}
		return printMembers(std.out, members)
	})
}

func printMembers(out io.Writer, members []member) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "ID\tADDRESS\tVOTER\tROLE\tTERM\tAPPLIED\tLAG")
	for _, m := range members {
		fmt.Fprintf(table, "%s\t%s\t%t\t%s\t", display.Escape(m.ID), display.Escape(m.Address), m.Voter == 1, display.Escape(m.Role))
		if m.Error != "" {
			fmt.Fprintf(table, "-\t-\t- (%s)\n", display.Escape(m.Error))
		} else {
			fmt.Fprintf(table, "%d\t%d\t%d\n", m.Term, m.Applied, m.Lag)
		}
	}
	return table.Flush()
}

type clusterAddCmd struct {
	ID      string `arg:"" name:"id" help:"The node's --node-id, or ID=HOST:PORT."`
	Address string `arg:"" optional:"" help:"The HOST:PORT at which the members reach its --raft-listen."`
	remote
}

func (c *clusterAddCmd) Run(ctx context.Context, std *streams) error {
	if c.Address == "" {
		var paired bool
		if c.ID, c.Address, paired = strings.Cut(c.ID, "="); !paired {
			return usageError{fmt.Errorf("give the address too: crabdb cluster add %s HOST:PORT", c.ID)}
		}
	}
	dialer, err := c.dialer()
	if err != nil {
		return err
	}
	dialer.ReplyTimeout = -1 // the server is silent while it copies the data, and bounds that itself
	db, err := dialer.Dial(ctx, c.Addr)
	if err != nil {
		return explainDial(err)
	}
	defer db.Close()
	if _, err := db.Call(ctx, "CLUSTER", "ADD", c.ID, c.Address); err != nil {
		return err
	}
	return std.say("OK")
}

type clusterRemoveCmd struct {
	ID string `arg:"" name:"id" help:"The member's --node-id."`
	remote
}

func (c *clusterRemoveCmd) Run(ctx context.Context, std *streams) error {
	return c.order(ctx, std, "CLUSTER", "REMOVE", c.ID)
}

type clusterTransferCmd struct {
	ID string `arg:"" name:"id" optional:"" help:"The new leader. The default is the follower that is furthest ahead."`
	remote
}

func (c *clusterTransferCmd) Run(ctx context.Context, std *streams) error {
	return c.order(ctx, std, "CLUSTER", "TRANSFER", c.ID)
}

type clusterExtractCmd struct {
	MemberDir string `arg:"" help:"The --data-dir of a member that is stopped."`
	NewDir    string `arg:"" help:"A new or empty directory."`
}

func (c *clusterExtractCmd) Run(std *streams) error {
	var keys int
	err := backup.Publish(c.NewDir, func(draft string) (err error) {
		keys, err = loop.Extract(c.MemberDir, draft)
		return err
	})
	if err != nil {
		return err
	}
	return std.say("extracted %s to %s", display.Count(keys, "key"), c.NewDir)
}
