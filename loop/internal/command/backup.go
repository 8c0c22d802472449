package command

import (
	"errors"
	"io"
	"sync/atomic"

	"crabdb/codec"
	"crabdb/storage"
)

// maxBackups bounds the backups under way, each of which may queue many writes.
const maxBackups = 4

func init() {
	const flags = slow | noTransaction
	register(groupServer, &command{name: "backup", arity: -2, summary: "Copies the data over the connection, for `crabdb backup`.", subcommands: []*command{
		{name: "backup|start", arity: 2, flags: flags, run: startBackup,
			summary: "Starts a backup, which lasts as long as the connection."},
		{name: "backup|next", arity: 2, flags: flags, run: continueBackup,
			summary: "Returns the backup's next chunk, or nil after the last."},
	}})
}

type backup struct {
	*storage.Backup
	underWay *atomic.Int32
}

func (c *Client) endBackup() {
	if c.backup != nil {
		c.backup.Close()
		c.backup.underWay.Add(-1)
		c.backup = nil
	}
}

func startBackup(c *call) error {
	c.client.endBackup()
	if c.server.backups.Add(1) > maxBackups {
		c.server.backups.Add(-1)
		return errorf("%d backups are under way already; try again later", maxBackups)
	}
	c.client.backup = &backup{c.server.Store.Backup(), &c.server.backups}
	c.replyOK()
	return nil
}

func continueBackup(c *call) error {
	if c.client.backup == nil {
		return errorf("no backup is under way on this connection; send BACKUP START")
	}
	chunk, err := c.client.backup.Next()
	switch {
	case err == nil && c.native():
		c.out = codec.AppendBytes(c.out, chunk)
	case err == nil:
		c.replyBytes(chunk)
	case errors.Is(err, io.EOF):
		c.client.endBackup()
		c.replyNull()
	default:
		c.client.endBackup()
		return err
	}
	return nil
}
