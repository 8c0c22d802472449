package loop

import (
	"context"
	"time"
)

// surge connections, and an eighth of those open, must come or go to be worth a collection.
const surge = 1000

// followConnections calls free after each surge of connections, until ctx ends. Accepting
// leaves garbage, and closing frees buffers; but serving allocates nothing, so the
// collector would not run again, and that memory would stay resident.
func followConnections(ctx context.Context, open func() int, interval time.Duration, free func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for settled := 0; ; {
		select {
		case <-ticker.C:
			if now := open(); max(now-settled, settled-now) >= max(surge, settled/8) {
				settled = now
				free()
			}
		case <-ctx.Done():
			return
		}
	}
}
