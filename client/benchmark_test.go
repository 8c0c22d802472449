package client_test

import (
	"context"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"

	"crabdb/client"
	"crabdb/internal/crabtest"
)

// BenchmarkHundredCallers sets this client beside go-redis, with a connection for each
// caller and with its automatic pipelining, against one server.
func BenchmarkHundredCallers(b *testing.B) {
	const callers = 100
	ctx, value := context.Background(), strings.Repeat("v", 64)
	server := crabtest.Start(b)
	db := dial(b, client.Dialer{}, server.Addr)
	pooled := redis.NewClient(&redis.Options{Addr: server.Addr, PoolSize: callers})
	defer pooled.Close()
	pipelined, err := pooled.AutoPipeline()
	check(b, err)

	for _, c := range []struct {
		name string
		call func(key string) error
	}{
		{"set/crabdb", func(key string) error { return db.Set(ctx, key, value) }},
		{"set/go-redis", func(key string) error { return pooled.Set(ctx, key, value, 0).Err() }},
		{"set/go-redis-autopipeline", func(key string) error { return pipelined.Set(ctx, key, value, 0).Err() }},
		{"get/crabdb", func(key string) error { return db.Get(ctx, key, new(string)) }},
		{"get/go-redis", func(key string) error { return pooled.Get(ctx, key).Err() }},
		{"get/go-redis-autopipeline", func(key string) error { return pipelined.Get(ctx, key).Err() }},
	} {
		b.Run(c.name, func(b *testing.B) {
			var started atomic.Int64
			var running sync.WaitGroup
			for caller := range callers {
				check(b, db.Set(ctx, "key:"+strconv.Itoa(caller), value))
			}
			b.ReportAllocs()
			b.ResetTimer()
			for caller := range callers {
				running.Go(func() {
					for key := "key:" + strconv.Itoa(caller); started.Add(1) <= int64(b.N); {
						if err := c.call(key); err != nil {
							b.Error(err)
							return
						}
					}
				})
			}
			running.Wait()
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "calls/s")
		})
	}
}
