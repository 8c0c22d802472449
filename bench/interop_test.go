//go:build interop

package bench_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"html"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"crabdb/bench/internal/fake"
	"crabdb/internal/crabtest"
)

func TestInteropRedisCountsTheOperationsThatAreReported(t *testing.T) {
	dir := t.TempDir()
	socket := filepath.Join(dir, "s")
	redis := exec.CommandContext(t.Context(), "redis-server", "--port", "0", "--unixsocket", socket, "--dir", dir, "--requirepass", "secret")
	if err := redis.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = redis.Wait() }) // the context has killed it
	ask := func(command ...string) string {
		out, _ := exec.Command("redis-cli", append([]string{"-s", socket, "-a", "secret"}, command...)...).Output()
		return strings.TrimSpace(string(out))
	}
	crabtest.Eventually(t, "redis-cli reaches Redis", func() bool { return ask("SET", "other", "kept") == "OK" })

	c := small("redis+unix:" + socket)
	c.Password, c.Verify, c.Pipelines = "secret", true, []int{16}
	for _, c.Workload = range []string{"ycsb-a", "ycsb-f", "documents", "set"} {
		ask("CONFIG", "RESETSTAT")
		ops := run(t, c).mustPass(t).Runs[0].Ops
		want := fmt.Sprintf("cmdstat_set:calls=%d,", ops+int64(c.Keys))
		if stats := ask("INFO", "commandstats"); c.Workload == "set" && !strings.Contains(stats, want) {
			t.Errorf("want %s in\n%s", want, stats)
		}
	}
	if keys := ask("KEYS", "*"); keys != "other" {
		t.Errorf("Redis is left with %q", keys)
	}
}

func TestInteropChromiumDrawsTheReportOffline(t *testing.T) {
	const markup = `<img src=x>"&amp;</svg>`
	c := small("crab://"+serve(t, nth(9, "GET", fake.Refuse)).Addr+"#"+markup, "redis://"+serve(t, delay(time.Millisecond)).Addr)
	c.Title, c.KeyPrefix, c.Connections, c.Rates = "<script>"+markup, markup, []int{1, 8}, []int{500, 2000}
	var page bytes.Buffer
	if err := run(t, c).whole.WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	for _, view := range render(t, page.Bytes()) {
		if view.Heading != c.Title || len(view.Flaws) > 0 {
			t.Errorf("the heading is %q, and the flaws are %q", view.Heading, view.Flaws)
		}
		for _, want := range []string{markup + " p99", "By connections", "By offered rate", "1 error reply", "key_prefix", "cores allowed"} {
			if !strings.Contains(view.Text, want) {
				t.Errorf("the page does not show %q", want)
			}
		}
		if want := map[string]int{
			"Operations a second": 2, "Latency": 2, "Latency by percentile": 2,
			"Operations a second over time": 2, "Latency over time": 2, "Errors over time": 1,
		}; !maps.Equal(view.Charts, want) {
			t.Errorf("the charts have %v colours, want %v", view.Charts, want)
		}
	}
}

// view is what testdata/inspect.html finds at one width.
type view struct {
	Heading, Text string
	Charts        map[string]int // how many colours of line each has
	Flaws         []string
}

func render(t *testing.T, page []byte) (views [2]view) {
	t.Helper()
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata")); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(dir, "report.html"), page, 0o600); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--dump-dom", "--allow-file-access-from-files", "--user-data-dir=" + filepath.Join(dir, "profile"),
		"--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND", "file://" + filepath.Join(dir, "inspect.html"),
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium has none for root
	}
	ctx, cancel := context.WithTimeout(t.Context(), crabtest.Patience)
	defer cancel()
	var log strings.Builder
	chromium := exec.CommandContext(ctx, "chromium", args...)
	chromium.Stderr = &log
	dom, err := chromium.Output()
	found := regexp.MustCompile(`<pre>(.+)</pre>`).FindSubmatch(dom)
	if err != nil || found == nil {
		t.Fatalf("chromium found nothing: %v\n%s", err, &log)
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(string(found[1]))), &views); err != nil {
		t.Fatal(err)
	}
	return views
}
