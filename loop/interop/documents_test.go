package interop

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"crabdb/codec"
	"crabdb/codec/resp"
	"crabdb/internal/crabtest"
)

func TestEveryExampleOfTheDocumentsPageHolds(t *testing.T) {
	page, err := os.ReadFile("../../docs/documents.md")
	if err != nil {
		t.Fatal(err)
	}
	r := redis.NewClient(&redis.Options{Addr: crabtest.Start(t).Addr, Protocol: 2})
	defer r.Close()
	examples := regexp.MustCompile(`(?m)^> (.*)\n(.*)$`).FindAllSubmatch(page, -1)
	if len(examples) == 0 {
		t.Fatal("the page has no examples")
	}
	for _, example := range examples {
		typed, want := string(example[1]), string(example[2])
		words, err := resp.SplitLine(nil, []byte(typed))
		if err != nil {
			t.Fatalf("%s: %v", typed, err)
		}
		var args []any
		for _, word := range words {
			args = append(args, string(word))
		}
		reply, err := r.Do(t.Context(), args...).Result()
		if err != nil && !errors.Is(err, redis.Nil) {
			reply = err
		}
		if got := asOnThePage(reply); got != want {
			t.Errorf("%s\n got %s\nwant %s", typed, got, want)
		}
	}
}

func asOnThePage(reply any) string {
	switch reply := reply.(type) {
	case nil:
		return "nil"
	case []any:
		var items []string
		for _, item := range reply {
			items = append(items, asOnThePage(item))
		}
		return "(" + strings.Join(items, ", ") + ")"
	default:
		return fmt.Sprint(reply)
	}
}

func TestWhateverEditsCanNestIsLoadedAgainAfterAKill(t *testing.T) {
	server, ctx := crabtest.Start(t), t.Context()
	r := dial(t, server)
	edits := map[string]func(level int) error{
		"set":    func(n int) error { return r.JSONSet(ctx, "set", "$"+strings.Repeat(".a", n), "{}").Err() },
		"merge":  func(n int) error { return r.JSONMerge(ctx, "merge", "$"+strings.Repeat(".a", n), "{}").Err() },
		"append": func(n int) error { return r.JSONArrAppend(ctx, "append", "$"+strings.Repeat("[0]", n-1), "[]").Err() },
	}
	const inner = codec.MaxNesting - 1
	maps := strings.Repeat(`{"a":`, inner) + "{}" + strings.Repeat("}", inner)
	deepest := map[string]string{"set": maps, "merge": maps, "append": strings.Repeat("[", inner) + "[]" + strings.Repeat("]", inner)}
	for key, edit := range edits {
		gives(t, r.JSONSet(ctx, key, "$", deepest[key][:1]+deepest[key][len(deepest[key])-1:]), "OK")
		for level := 1; level < codec.MaxNesting; level++ {
			if err := edit(level); err != nil {
				t.Fatalf("%s at level %d: %v", key, level, err)
			}
		}
		if err := edit(codec.MaxNesting); err == nil || !strings.Contains(err.Error(), "nests more than 512 levels") {
			t.Errorf("%s past the limit gives %v", key, err)
		}
	}

	for _, source := range []string{"log", "snapshot"} {
		if source == "snapshot" {
			gives(t, r.Do(ctx, "COMPACT"), "OK")
		}
		server.Kill()
		server = crabtest.Start(t, "--data-dir", server.Dir)
		r = dial(t, server)
		for key, want := range deepest {
			if got, err := r.JSONGet(ctx, key).Result(); err != nil || got != want {
				t.Errorf("from the %s, %s is %.40s (%d bytes), %v", source, key, got, len(got), err)
			}
		}
	}
}
