package loop

import (
	"context"
	"slices"
	"testing"
	"time"
)

func TestMemoryIsFreedAfterASurgeOfConnectionsAndNotUnderChurn(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	counts := []int{10, 900, 16_000, 17_500, 14_500, 16_100, 20, 0}
	var open int
	var freedAt []int
	followConnections(ctx, func() int {
		if len(counts) == 0 {
			cancel()
		} else {
			open, counts = counts[0], counts[1:]
		}
		return open
	}, time.Microsecond, func() { freedAt = append(freedAt, open) })
	if want := []int{16_000, 20}; !slices.Equal(freedAt, want) {
		t.Errorf("it freed memory at %v connections, want %v", freedAt, want)
	}
}
