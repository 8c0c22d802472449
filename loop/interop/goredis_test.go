package interop

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"crabdb/internal/crabtest"
)

func dial(t *testing.T, server *crabtest.Server) *redis.Client {
	r := redis.NewClient(&redis.Options{Addr: server.Addr})
	t.Cleanup(func() { _ = r.Close() })
	return r
}

// gives checks a command's result as the library decoded it.
func gives[T any](t *testing.T, cmd interface{ Result() (T, error) }, want string) {
	t.Helper()
	if got, err := cmd.Result(); err != nil || fmt.Sprint(got) != want {
		t.Errorf("got %v, %v; want %s", got, err, want)
	}
}

func TestGoRedisWorksWithItsDefaults(t *testing.T) {
	r, ctx := dial(t, crabtest.Start(t)), t.Context()
	gives(t, r.Set(ctx, "bytes", "\x00\xff\r\n", time.Hour), "OK")
	gives(t, r.MGet(ctx, "bytes", "absent"), "[\x00\xff\r\n <nil>]")
	gives(t, r.Persist(ctx, "bytes"), "true")
	gives(t, r.HSet(ctx, "h", "a", 1, "b", "two"), "2")
	gives(t, r.HGetAll(ctx, "h"), "map[a:1 b:two]")
	gives(t, r.Keys(ctx, "b*"), "[bytes]")
	if err := r.Get(ctx, "absent").Err(); !errors.Is(err, redis.Nil) {
		t.Errorf("an absent key gives %v", err)
	}
	if info, err := r.Command(ctx).Result(); err != nil || info["hget"] == nil || !info["hget"].ReadOnly {
		t.Errorf("COMMAND gives %v for HGET, %v", info["hget"], err)
	}

	for _, want := range []error{nil, redis.TxFailedErr} {
		err := r.Watch(ctx, func(tx *redis.Tx) error {
			if want != nil {
				gives(t, r.Incr(ctx, "n"), "11")
			}
			_, err := tx.TxPipelined(ctx, func(p redis.Pipeliner) error { return p.IncrBy(ctx, "n", 10).Err() })
			return err
		}, "n")
		if !errors.Is(err, want) {
			t.Errorf("a watched transaction gives %v; want %v", err, want)
		}
	}
}

func TestGoRedisDecodesEveryDocumentReply(t *testing.T) {
	r, ctx := dial(t, crabtest.Start(t)), t.Context()
	gives(t, r.JSONSet(ctx, "doc", "$", map[string]any{"age": 36, "tags": []string{"a"}}), "OK")
	gives(t, r.JSONMerge(ctx, "doc", "$", `{"me":{"_link":"doc"}}`), "OK")
	gives(t, r.JSONGet(ctx, "doc", "$.tags"), `[["a"]]`)
	gives(t, r.JSONGetWithArgs(ctx, "doc", &redis.JSONGetArgs{Indent: "\t", Newline: "\n"}, "tags"), "[\n\t\"a\"\n]")
	gives(t, r.JSONMGet(ctx, "$.age", "doc", "absent"), "[[36] <nil>]")
	gives(t, r.JSONNumIncrBy(ctx, "doc", "$.age", 0.5), "[36.5]")
	gives(t, r.JSONArrAppend(ctx, "doc", "$.tags", `"b"`), "[2]")
	gives(t, r.JSONArrLen(ctx, "doc", "$.tags"), "[2]")
	gives(t, r.JSONObjKeys(ctx, "doc", "$"), "[[age tags me]]")
	gives(t, r.JSONType(ctx, "doc", "$.age"), "[[number]]")
	gives(t, r.JSONDel(ctx, "doc", "$.tags[0]"), "1")
	gives(t, r.Do(ctx, "RESOLVE", "doc", "PATH", "$.me.tags"), `["b"]`)
}
