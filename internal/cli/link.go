package cli

import (
	"context"

	"crabdb/client"
)

type linkCmd struct {
	Key    string `arg:"" help:"The key to write."`
	Target string `arg:"" help:"The key that it refers to, which need not exist yet."`
	remote
}

func (c *linkCmd) Run(ctx context.Context, std *streams) error {
	return c.order(ctx, std, "SET", c.Key, client.Link(c.Target))
}
