package cli

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"crabdb/client"
	"crabdb/internal/display"
	"crabdb/internal/shell"
)

type shellCmd struct {
	History *string `env:"CRABDB_HISTORY" placeholder:"FILE" help:"Keep the history here, not in ~/.crabdb_history. An empty name keeps none."`
	remote
}

func (c *shellCmd) Run(ctx context.Context, std *streams) error {
	dialer, err := c.dialer()
	if err != nil {
		return err
	}
	sh := shell.New(dialer, c.Addr, std.out)
	defer sh.Close()
	if err := sh.Connect(ctx); err != nil && (dialer.Password != "" || !errors.Is(err, client.ErrAuth)) {
		return explainDial(err)
	}
	if display.IsTerminal(std.in) && display.IsTerminal(std.out) {
		return sh.Interact(context.WithoutCancel(ctx), c.historyPath())
	}
	return sh.Script(ctx, interruptible(ctx, std.in), std.err)
}

func (c *shellCmd) historyPath() string {
	if c.History != nil {
		return *c.History
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return filepath.Join(home, ".crabdb_history")
}
