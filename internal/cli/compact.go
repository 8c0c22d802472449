package cli

import "context"

type compactCmd struct{ remote }

func (c *compactCmd) Run(ctx context.Context, std *streams) error {
	return c.order(ctx, std, "COMPACT")
}
