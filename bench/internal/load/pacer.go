package load

import (
	"context"
	"sync"
	"time"
)

// pacer lets goroutines through one gap apart.
type pacer struct {
	gap  time.Duration
	mu   sync.Mutex
	next time.Time
}

func (p *pacer) wait(ctx context.Context) {
	p.mu.Lock()
	if now := time.Now(); p.next.Before(now) {
		p.next = now
	}
	turn := p.next
	p.next = turn.Add(p.gap)
	p.mu.Unlock()

	select {
	case <-ctx.Done():
	case <-time.After(time.Until(turn)):
	}
}
