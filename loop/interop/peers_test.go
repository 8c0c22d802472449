//go:build interop

package interop

import (
	"context"
	"net"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

func startServer(t *testing.T) (port string) {
	t.Helper()
	_, port, err := net.SplitHostPort(crabtest.Start(t).Addr)
	if err != nil {
		t.Fatal(err)
	}
	return port
}

// run returns all that a peer prints, its warnings included.
func run(t *testing.T, stdin string, argv ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 5*crabtest.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Stdin = strings.NewReader(stdin)
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v (.ci/run installs the peers)\n%s", cmd, err, out)
	}
	return string(out)
}

func TestInteropRedisCLIReadsAFieldThreeLinksAwayInOneRequest(t *testing.T) {
	port := startServer(t)
	for _, c := range []struct{ args, want string }{
		{`JSON.SET city:1 $ {"name":"Oslo"}`, `OK`},
		{`JSON.SET org:1 $ {"city":{"_link":"city:1"}}`, `OK`},
		{`JSON.SET user:1 $ {"org":{"_link":"org:1"}}`, `OK`},
		{`JSON.SET post:1 $ {"title":"Hello","author":{"_link":"user:1"}}`, `OK`},
		{`RESOLVE post:1 PATH $.author.org.city.name`, `"Oslo"`},
		{`-3 RESOLVE post:1 PATH $.author.org.city.name`, `"Oslo"`},
		{`--json HGETALL city:1`, `{"name":"Oslo"}`},
		{`--scan --pattern post:*`, `post:1`},
	} {
		if got := run(t, "", append([]string{"redis-cli", "-p", port}, strings.Fields(c.args)...)...); got != c.want+"\n" {
			t.Errorf("redis-cli %s prints %q; want %s", c.args, got, c.want)
		}
	}
}

func TestInteropRedisCLIRunsCommandsFromItsInput(t *testing.T) {
	port := startServer(t)
	if got := run(t, "MULTI\nSET a 'one two'\nGET a\nEXEC\n", "redis-cli", "-p", port); got != "OK\nQUEUED\nQUEUED\nOK\none two\n" {
		t.Errorf("a transaction prints %q", got)
	}
	if got := run(t, strings.Repeat("INCR n\r\n", 1000), "redis-cli", "-p", port, "--pipe"); !strings.Contains(got, "errors: 0, replies: 1000") {
		t.Errorf("--pipe prints %q", got)
	}
}

func TestInteropRedisBenchmarkFinishesWithoutAWarning(t *testing.T) {
	port := startServer(t)
	out := run(t, "", "redis-benchmark", "-p", port, "-t", "ping,set,get,incr,mset")
	// PING is run twice: inline, and as an array.
	if strings.Count(out, "100000 requests completed") != 6 || regexp.MustCompile(`(?i)warn|error`).MatchString(out) {
		t.Errorf("redis-benchmark prints:\n%s", out)
	}
	if got := run(t, "", "redis-cli", "-p", port, "GET", "counter:__rand_int__"); got != "100000\n" {
		t.Errorf("100,000 INCRs left %q", got)
	}
}

func TestInteropLibrariesWorkWithTheirDefaults(t *testing.T) {
	for script, interpreter := range map[string]string{
		"python_redis.py": "/usr/bin/python3", // the one that sees Debian's packages
		"node_redis.js":   "node",
		"ioredis.js":      "node",
	} {
		t.Run(script, func(t *testing.T) {
			if got := run(t, "", interpreter, "testdata/"+script, startServer(t)); got != "done\n" {
				t.Errorf("it prints:\n%s", got)
			}
		})
	}
}
