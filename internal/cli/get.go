package cli

import (
	"cmp"
	"context"
	"errors"

	"crabdb/client"
	"crabdb/codec"
	"crabdb/internal/display"
)

type getCmd struct {
	Key   string `arg:"" help:"The key to read."`
	Depth uint8  `placeholder:"N" help:"Replace links by their targets, up to N links deep (at most 255)."`
	Path  string `placeholder:"PATH" help:"Print only this part, such as $$.author.name. A path passes through links."`
	remote
}

func (c *getCmd) Run(ctx context.Context, std *streams) error {
	return c.with(ctx, func(db *client.Client) (err error) {
		var value codec.Object
		if c.Path == "" && c.Depth == 0 {
			err = db.Get(ctx, c.Key, &value)
		} else {
			err = db.Resolve(ctx, c.Key, cmp.Or(c.Path, "$"), int(c.Depth), &value)
		}
		if err != nil && !errors.Is(err, client.ErrNotFound) {
			return err
		}
		return display.For(std.out).Value(value)
	})
}
