package cli

import (
	"context"

	"crabdb/client"
	"crabdb/internal/display"
	"crabdb/internal/typing"
)

type callCmd struct {
	Command string   `arg:"" help:"The command's name; crabdb call help lists them."`
	Args    []string `arg:"" optional:"" name:"arg" help:"Its arguments. Values are JSON, or else text."`
	remote
}

func (c *callCmd) Run(ctx context.Context, std *streams) error {
	args, err := typing.Arguments(c.Command, typing.Plain(c.Args))
	if err != nil {
		return err
	}
	return c.withConn(ctx, func(db *client.Conn) error {
		result, err := db.Call(ctx, c.Command, args...)
		if err != nil {
			return err
		}
		return display.For(std.out).Reply(c.Command, result)
	})
}
