package cluster

import (
	"context"
	"log/slog"
	"slices"
	"strings"

	"github.com/hashicorp/go-hclog"
)

// routine marks Raft's warnings that come with any founding, election or catching up.
var routine = []string{
	"log not found", "sending older logs", "previous log term mis-match", "clearing log suffix", "skipping application of old log",
	"heartbeat timeout reached", "no known peers", "since we have a leader",
}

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
	_, text, _ := strings.Cut(string(line), "]") // after the level
	level := slog.LevelWarn
	if r.life.Err() != nil || slices.ContainsFunc(routine, func(mark string) bool { return strings.Contains(text, mark) }) {
		level = slog.LevelDebug
	}
	r.log.Log(r.life, level, "raft reports trouble", "detail", strings.TrimSpace(text))
	return len(line), nil
}
