package cli

import (
	"context"

	"crabdb/client"
)

type deleteCmd struct {
	Keys []string `arg:"" name:"key" help:"The keys to remove."`
	remote
}

func (c *deleteCmd) Run(ctx context.Context, std *streams) error {
	return c.with(ctx, func(db *client.Client) error {
		removed, err := db.Delete(ctx, c.Keys...)
		if err != nil {
			return err
		}
		return std.say("%d", removed)
	})
}
