package cli

import (
	"context"
	"fmt"

	"crabdb/client"
)

type deleteCmd struct {
	Keys []operand `arg:"" name:"key" help:"The keys to remove."`
	remote
}

func (c *deleteCmd) Run(ctx context.Context, std *streams) error {
	return c.with(ctx, func(db *client.Client) error {
		removed, err := db.Delete(ctx, texts(c.Keys)...)
		if err == nil {
			_, err = fmt.Fprintln(std.out, removed)
		}
		return err
	})
}
