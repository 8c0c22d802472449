package cli

import (
	"context"
	"fmt"
	"io"

	"crabdb/client"
	"crabdb/internal/display"
	"crabdb/internal/transfer"
)

type exportCmd struct {
	Match string `default:"*" placeholder:"GLOB" help:"Only the keys that match, such as 'user:*'."`
	remote
}

func (c *exportCmd) Run(ctx context.Context, std *streams) error {
	return c.with(ctx, func(db *client.Client) error {
		progress := std.err
		if display.IsTerminal(std.out) {
			progress = io.Discard // it would be drawn among the records
		}
		meter := newMeter(progress, "exporting", inKeys)
		n, err := transfer.Export(ctx, db, c.Match, std.out, func(done, total int) { meter.show(int64(done), int64(total)) })
		meter.clear()
		if err != nil {
			return fmt.Errorf("the export is incomplete, after %s: %w", display.Count(n, "key"), err)
		}
		fmt.Fprintln(std.err, "exported", display.Count(n, "key"))
		return nil
	})
}
