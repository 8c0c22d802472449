package reactor

import (
	"fmt"
	"log/slog"
)

// gnetLogger passes on gnet's complaints, and drops its chatter.
type gnetLogger struct{ log *slog.Logger }

func (gnetLogger) Debugf(string, ...any) {}
func (gnetLogger) Infof(string, ...any)  {}

// Warnf is for the likes of an event on a connection that was closed earlier in the same poll.
func (l gnetLogger) Warnf(format string, args ...any) {
	l.log.Debug("an event loop has a remark", "remark", fmt.Sprintf(format, args...))
}

func (l gnetLogger) Errorf(format string, args ...any) {
	l.log.Warn("an event loop had trouble", "error", fmt.Sprintf(format, args...))
}

func (l gnetLogger) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
