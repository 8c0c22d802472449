package cluster

import (
	"log/slog"
	"strings"

	"github.com/hashicorp/go-hclog"
)

// raftLogger passes on Raft's warnings under one message, by which they can be throttled.
func raftLogger(log *slog.Logger) hclog.Logger {
	return hclog.New(&hclog.LoggerOptions{Level: hclog.Warn, DisableTime: true, Output: raftLines{log}})
}

type raftLines struct{ log *slog.Logger }

func (r raftLines) Write(line []byte) (int, error) {
	_, text, _ := strings.Cut(string(line), "]") // after the level
	r.log.Warn("raft reports trouble", "detail", strings.TrimSpace(text))
	return len(line), nil
}
