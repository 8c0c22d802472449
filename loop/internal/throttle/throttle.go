// Package throttle keeps clients from flooding the log.
package throttle

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// In each period, one message is logged at most so many times.
const (
	period     = 10 * time.Second
	burst      = 5
	debugBurst = 1000
)

// Wrap limits how often each message is logged. The first line after a gap says how
// many were left out. Messages must be constants, with whatever varies in attributes.
func Wrap(log *slog.Logger) *slog.Logger {
	return slog.New(handler{log.Handler(), &limiter{windows: map[string]window{}}})
}

type handler struct {
	slog.Handler
	limiter *limiter
}

func (h handler) Handle(ctx context.Context, r slog.Record) error {
	allowed, suppressed := h.limiter.allow(r)
	if !allowed {
		return nil
	}
	if suppressed > 0 {
		r = r.Clone()
		r.AddAttrs(slog.Int("suppressed", suppressed))
	}
	return h.Handler.Handle(ctx, r)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.limiter}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.limiter}
}

type limiter struct {
	mu      sync.Mutex
	windows map[string]window // by message
}

type window struct {
	began time.Time
	lines int
}

func (l *limiter) allow(r slog.Record) (allowed bool, suppressed int) {
	most := burst
	if r.Level <= slog.LevelDebug {
		most = debugBurst
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	w := l.windows[r.Message]
	if r.Time.Sub(w.began) >= period {
		w, suppressed = window{began: r.Time}, max(w.lines-most, 0)
	}
	w.lines++
	l.windows[r.Message] = w
	return w.lines <= most, suppressed
}
