package cli

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"github.com/alecthomas/kong"

	"crabdb/bench"
	"crabdb/internal/crabtest"
)

// benchJSON is the part of the JSON format that scripts rely on most.
type benchJSON struct {
	Interrupted bool
	Settings    struct{ Keys int }
	Machine     struct{ Cores int }
	Runs        []struct {
		Target                   string
		Connections, Ops, Errors int
		OpsPerSecond             float64                               `json:"ops_per_second"`
		Latency                  struct{ P50, P99, P999, Max float64 } `json:"latency_us"`
	}
}

// runBench runs a short crabdb bench with a temporary directory that it must leave empty.
// If midRun is given, it is called once a measured request has been answered.
func runBench(t *testing.T, wantStatus int, args string, midRun func(*os.Process)) (report benchJSON, stderr string) {
	t.Helper()
	binary, temporary := crabtest.Binary(t), t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), crabtest.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, binary, strings.Fields("bench --json - --keys 100 --warmup 0s -d 100ms --timeout 20s "+args)...)
	cmd.Env = append(os.Environ(), "TMPDIR="+temporary, "GORACE=atexit_sleep_ms=0", "CRABDB_PASSWORD=secret", "CRABDB_MAX_MEMORY=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	var stdout strings.Builder
	cmd.Stdout = &stdout
	progress, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(progress); lines.Scan(); {
		stderr += lines.Text() + "\n"
		if midRun != nil && strings.Contains(lines.Text(), " ops/s, p99 ") && !strings.Contains(lines.Text(), ": 0 ops/s") {
			midRun(cmd.Process)
			midRun = nil
		}
	}
	if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != wantStatus {
		t.Fatalf("bench %s: %v, want status %d\n%s", args, cmd.ProcessState, wantStatus, stderr)
	}
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("bench %s left %v, %v", args, left, err)
	}
	if err := json.Unmarshal([]byte(stdout.String()), &report); err != nil && stdout.Len() > 0 {
		t.Fatalf("bench %s: %v in\n%s", args, err, &stdout)
	}
	return report, stderr
}

func TestBenchWithNoTargetMeasuresAServerOfItsOwn(t *testing.T) {
	page := filepath.Join(t.TempDir(), "report.html")
	report, stderr := runBench(t, exitDone, "-c 3 -d 300ms --html "+page, nil)
	r := report.Runs[0]
	if l := r.Latency; !strings.HasPrefix(r.Target, "crab://127.0.0.1:") || r.Connections != 3 || r.Ops == 0 || r.OpsPerSecond == 0 ||
		l.P50 == 0 || l.P99 < l.P50 || l.P999 < l.P99 || l.Max < l.P999 || report.Settings.Keys != 100 || report.Machine.Cores == 0 {
		t.Errorf("got %+v", report)
	}
	if !strings.Contains(stderr, "90% get, 10% set on 100 strings of 64 bytes") || strings.ContainsAny(stderr, "\r\x1b") {
		t.Errorf("want plain lines and a table, got %q", stderr)
	}
	if html, err := os.ReadFile(page); err != nil || !strings.Contains(string(html), "Latency by percentile") {
		t.Errorf("the page has %d bytes, %v", len(html), err)
	}
}

func TestBenchVerifiesEveryWorkloadOnARealServer(t *testing.T) {
	t.Setenv("CRABDB_PASSWORD", "secret")
	server := crabtest.Start(t)
	for _, workload := range []string{"ycsb-f", "set --value-size 16-70KB", "documents", "links --link-depth 3 --link-fanout 2"} {
		report, _ := runBench(t, exitDone, "crab://"+server.Addr+" redis://"+server.Addr+" --verify -c 4 -P 4 --keys 20 -w "+workload, nil)
		if len(report.Runs) != 2 {
			t.Errorf("%s: got %+v", workload, report)
		}
	}
	var keys strings.Builder
	if err := run(t.Context(), &streams{out: &keys, err: io.Discard}, []string{"export", "--addr", server.Addr}); err != nil || keys.Len() > 0 {
		t.Errorf("the server is left with %.200q, %v", &keys, err)
	}
}

func TestBenchFailsWhenEveryReplyIsAnError(t *testing.T) {
	report, stderr := runBench(t, exitFailed, "-w set redis://"+crabtest.Start(t, "--max-memory", "1").Addr, nil)
	if r := report.Runs[0]; r.Ops != 0 || r.OpsPerSecond != 0 || r.Errors == 0 || !strings.Contains(stderr, "OOM") {
		t.Errorf("got %+v\n%s", r, stderr)
	}
}

func TestBenchFailsWhenTheServerDiesMidRun(t *testing.T) {
	socket := "unix:" + filepath.Join(t.TempDir(), "s") // a port could pass to another test's server
	server := crabtest.Start(t, "--listen", socket)
	report, stderr := runBench(t, exitFailed, "-r 500 -d 3s -c 2 --no-preload "+socket, func(*os.Process) { server.Kill() })
	if r := report.Runs[0]; r.Ops == 0 || r.Ops >= 1500 || r.Errors < 2 || !strings.Contains(stderr, "2 disconnects") {
		t.Errorf("got %+v\n%s", r, stderr)
	}
}

func TestBenchStillReportsAfterCtrlC(t *testing.T) {
	report, stderr := runBench(t, exitDone, "-r 500 -d 1m --no-preload", func(p *os.Process) {
		if err := syscall.Kill(-p.Pid, syscall.SIGINT); err != nil { // a terminal signals the whole group
			t.Error(err)
		}
	})
	if r := report.Runs[0]; !report.Interrupted || r.Ops == 0 || r.Errors > 0 || !strings.Contains(stderr, "Interrupted:") {
		t.Errorf("got %+v\n%s", report, stderr)
	}
}

func TestBenchSaysWhatIsWrongInOneLine(t *testing.T) {
	absent := filepath.Join(t.TempDir(), "absent")
	for _, c := range []struct {
		args, want string
		status     int
	}{
		{"unix:" + absent, "cannot connect to unix:", exitFailed},
		{"http://127.0.0.1", "write it as crab://", exitUsage},
		{"-c 1.5", "not a whole number", exitUsage},
		{"--rate=", "--rate", exitUsage},
		{"--idle 100%", "not a share", exitUsage},
		{"--value-size 2KiB-1KiB", "rising range", exitUsage},
		{"--source 127.0.0.9-127.0.0.1", "not an IP address", exitUsage},
		{"--fail-if p99>5", "such as 5ms", exitUsage},
		{"--html " + absent + "/a", "--html", exitUsage},
		{"--html -", "a file each", exitUsage},
	} {
		if _, stderr := runBench(t, c.status, c.args, nil); !strings.Contains(stderr, c.want) || strings.Count(stderr, "\n") != 1 {
			t.Errorf("%s: got %q, want %q", c.args, stderr, c.want)
		}
	}
}

func TestBenchRefusesMoreConnectionsThanDescriptors(t *testing.T) {
	cmd := exec.Command("sh", "-c", `ulimit -n 200 && exec "$0" bench -c 1k`, crabtest.Binary(t))
	if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != exitUsage || !strings.Contains(string(out), "the limit is 200: raise it with ulimit -n 1") {
		t.Errorf("%v: %s", cmd.ProcessState, out)
	}
}

func TestBenchFlagsHaveThePackagesDefaults(t *testing.T) {
	t.Setenv("CRABDB_PASSWORD", "")
	var flags benchCmd
	if _, err := kong.Must(&flags).Parse(nil); err != nil {
		t.Fatal(err)
	}
	if got, err := flags.config(); err != nil || !reflect.DeepEqual(got, bench.DefaultConfig()) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, bench.DefaultConfig())
	}
}
