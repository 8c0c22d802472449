package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

// The tests here promise the names, and in JSON the types, of what other programs read.
// They take them from real output, which they arrange to hold the optional parts too.

func TestPromisedBenchReportStays(t *testing.T) {
	sound, full := crabtest.Start(t).Addr, crabtest.Start(t, "--max-memory", "1").Addr
	var offered []string
	for _, args := range []string{
		// The full server gives errors and misses, and the condition a failure.
		"crab://" + sound + " crab://" + full + " --workload get=1,set=1 --rate 1k --title t --source 127.0.0.1 --fail-if errors>0",
		"crab://" + sound + " --max-p99 1m --workload links",
	} {
		args = "bench --json - -q -c 20 --keys 20 --warmup 0s -d 50ms --timeout 1m " + args
		cmd := exec.Command(crabtest.Binary(t), strings.Fields(args)...)
		cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
		report, _ := cmd.Output() // a benchmark that fails is reported too
		offered = append(offered, describeJSON(t, "", string(report))...)
	}
	keepPromises(t, "bench", offered)
}

func TestPromisedExportStays(t *testing.T) {
	addr := crabtest.Start(t).Addr
	printed(t, addr, "set", "k", `{"link": {"_link": "a"}, "bytes": {"_bytes": "AP8="}, "map": {"_map": {"_link": 1}}}`, "--ttl", "1h")
	keepPromises(t, "export", describeJSON(t, "", printed(t, addr, "export")))
}

func TestPromisedMonitoringStays(t *testing.T) {
	var offered []string
	for _, server := range []*crabtest.Server{crabtest.Start(t, "--admin-listen", "127.0.0.1:0"), startLoneMember(t)} {
		ask := func(words ...string) string { return printed(t, server.Addr, append([]string{"call"}, words...)...) }
		crabtest.Eventually(t, "the server is ready", func() bool {
			status, _ := server.Admin("/readyz")
			return status == http.StatusOK
		})
		ask("SET", "k", "1") // for the section Keyspace

		offered = slices.Concat(offered,
			describeJSON(t, "HELLO ", ask("HELLO")),
			describeJSON(t, "CONFIG GET ", ask("CONFIG", "GET", "*")),
			describeText("CLIENT INFO ", `([\w-]+)=`, ask("CLIENT", "INFO")),
			describeText("INFO ", `(?m)^(\w+):`, ask("INFO")))
		for series := range server.Metrics() {
			if strings.HasPrefix(series, "crabdb_") {
				offered = append(offered, "metric "+labelValue.ReplaceAllString(series, ""))
			}
		}
		for line := range strings.Lines(server.Log()) {
			if strings.Contains(line, `"msg":"ready"`) {
				offered = append(offered, describeJSON(t, "log ready ", line)...)
			}
		}
		if server.Logged("ready", "node_id") != "" {
			offered = slices.Concat(offered,
				describeJSON(t, "CLUSTER STATUS ", ask("CLUSTER", "STATUS")),
				describeText("crabdb cluster status ", `\b([A-Z]+)\b`, printed(t, server.Addr, "cluster", "status")))
		}
	}
	onlyOnLinux := []string{"INFO used_memory_rss", "INFO used_memory_rss_human"}
	keepPromises(t, "monitoring", without(offered, onlyOnLinux))
}

func TestPromisedVersionLineStays(t *testing.T) {
	if line := versionLine(); !regexp.MustCompile(`^crabdb \S+ \(.+, \w+/\w+\)$`).MatchString(line) {
		t.Errorf("scripts take the version from the second word of %q", line)
	}
}

var labelValue = regexp.MustCompile(`="[^"]*"`)

// startLoneMember starts a cluster of one. Nobody dials its address in --peers, which is
// held only so that it names nothing else.
func startLoneMember(t *testing.T) *crabtest.Server {
	held, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { held.Close() })
	return crabtest.Start(t, "--node-id", "a", "--peers", "a="+held.Addr().String(), "--raft-listen", "127.0.0.1:0", "--admin-listen", "127.0.0.1:0")
}

// printed runs a subcommand against a server, and returns its standard output.
func printed(t *testing.T, addr string, args ...string) string {
	t.Helper()
	var out strings.Builder
	if err := run(t.Context(), &streams{out: &out, err: io.Discard}, append(args, "--addr", addr)); err != nil {
		t.Fatalf("%q: %v", args, err)
	}
	return out.String()
}

// describeText gives a line for each name that the pattern's group finds in text.
func describeText(label, pattern, text string) (lines []string) {
	for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		lines = append(lines, label+match[1])
	}
	return lines
}

// describeJSON gives a line for the path and type of each scalar in text.
func describeJSON(t *testing.T, label, text string) (lines []string) {
	t.Helper()
	var walk func(path string, value any)
	walk = func(path string, value any) {
		switch value := value.(type) {
		case map[string]any:
			for name, field := range value {
				walk(path+"."+name, field)
			}
		case []any:
			for _, item := range value {
				walk(path+"[]", item)
			}
		case float64:
			lines = append(lines, path+" number")
		default:
			lines = append(lines, fmt.Sprintf("%s %T", path, value))
		}
	}
	var whole any
	if err := json.Unmarshal([]byte(text), &whole); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	walk(label+"$", whole)
	return lines
}
