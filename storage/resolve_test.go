package storage

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// withLinks spells a link to k as @k.
func withLinks(json string) string {
	for _, k := range strings.Fields("a b c gone old") {
		json = strings.ReplaceAll(json, "@"+k, `{"_link":"`+k+`"}`)
	}
	return json
}

func TestLinksResolveByTheRules(t *testing.T) {
	for rule, c := range map[string]struct {
		a, b, c string
		depth   uint8
		want    string
	}{
		"depth 0 follows none":             {`@b`, `1`, `2`, 0, `@b`},
		"a link at the limit stays":        {`@b`, `@c`, `2`, 1, `@c`},
		"depth counts links":               {`@b`, `@c`, `2`, 2, `2`},
		"containers cost no depth":         {`[[{"x":@b}]]`, `[[@c]]`, `2`, 2, `[[{"x":[[2]]}]]`},
		"each path has its own depth":      {`[@b,@c]`, `@c`, `2`, 1, `[@c,2]`},
		"a link to the requested key":      {`@b`, `@a`, `2`, 5, `@a`},
		"a link to itself":                 {`[@a]`, `1`, `2`, 5, `[@a]`},
		"a cycle further on":               {`@b`, `[@c]`, `[@b]`, 255, `[[@b]]`},
		"two links to one key are no loop": {`[@b,@b,@c]`, `[@c]`, `2`, 5, `[[2],[2],2]`},
		"an absent key is null":            {`[@gone,@b]`, `@gone`, `2`, 5, `[null,null]`},
		"an expired key is null":           {`{"x":@old}`, `1`, `2`, 1, `{"x":null}`},
	} {
		onEngines(t, loggedEngines, Options{CacheSize: 1}, func(t *testing.T, f *fixture) {
			f.set("a", withLinks(c.a))
			f.set("b", withLinks(c.b))
			f.set("c", withLinks(c.c))
			f.setFor("old", "1", time.Second)
			f.clock.advance(time.Second)
			value, err := f.Resolve([]byte("a"), c.depth)
			must(t, err)
			wantEqual(t, rule, shown(value), withLinks(c.want))
			_, err = f.Resolve([]byte("old"), c.depth)
			wantError(t, err, ErrNotFound)
		})
	}
}

func TestLinksThatFanOutEndInAnError(t *testing.T) {
	for want, options := range map[error]Options{ErrTooManyLinks: {}, ErrTooLarge: {MaxValue: 10_000}} {
		f := newFixture(t, options)
		for n := range 40 {
			f.set(fmt.Sprint(n), fmt.Sprintf(`[{"_link":"%d"},{"_link":"%[1]d"}]`, n+1))
		}
		_, err := f.Resolve([]byte("0"), 255)
		wantError(t, err, want)
		f.set("0", "1") // no lock is left held
	}
}
