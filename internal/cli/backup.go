package cli

import (
	"context"
	"fmt"

	"crabdb/client"
	"crabdb/internal/backup"
	"crabdb/internal/display"
)

type backupCmd struct {
	Dir string `arg:"" help:"A new or empty directory on this machine, which crabdb serve --data-dir then opens."`
	remote
}

func (c *backupCmd) Run(ctx context.Context, std *streams) error {
	return c.withConn(ctx, func(db *client.Conn) error {
		meter := newMeter(std.err, "copying", inBytes)
		size, err := backup.Take(ctx, db, c.Dir, func(done int64) { meter.show(done, -1) })
		meter.clear()
		if err != nil {
			return fmt.Errorf("the backup failed: %w", err)
		}
		return std.say("backed up %s to %s", display.Count(size, "byte"), c.Dir)
	})
}
