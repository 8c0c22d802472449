package admin

import (
	"context"
	"log/slog"
)

// complaints gives net/http's log lines one message, by which they can be throttled.
type complaints struct{ slog.Handler }

func (c complaints) Handle(ctx context.Context, r slog.Record) error {
	line := slog.NewRecord(r.Time, r.Level, "the admin port had trouble", r.PC)
	line.AddAttrs(slog.String("error", r.Message))
	return c.Handler.Handle(ctx, line)
}
