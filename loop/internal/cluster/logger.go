package cluster

import (
	"context"
	"log/slog"
	"strings"

	"github.com/hashicorp/go-hclog"
)

// raftLogger passes on Raft's warnings under one message, by which they can be throttled.
// Those after life has ended are only about the closing of its connections.
func raftLogger(life context.Context, log *slog.Logger) hclog.Logger {
	return hclog.New(&hclog.LoggerOptions{Level: hclog.Warn, DisableTime: true, Output: raftLines{life, log}})
}

type raftLines struct {
	life context.Context
	log  *slog.Logger
}

func (r raftLines) Write(line []byte) (int, error) {
	if r.life.Err() == nil {
		_, text, _ := strings.Cut(string(line), "]") // after the level
		r.log.Warn("raft reports trouble", "detail", strings.TrimSpace(text))
	}
	return len(line), nil
}
