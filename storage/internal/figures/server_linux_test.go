package figures

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"crabdb/bench"
	"crabdb/client"
	"crabdb/internal/crabtest"
)

const mib = 1 << 20

func TestMain(m *testing.M) { crabtest.Main(m) }

func must(b *testing.B, errs ...error) {
	b.Helper()
	if err := errors.Join(errs...); err != nil {
		b.Fatal(err)
	}
}

type server struct {
	*crabtest.Server
	b  *testing.B
	db *client.Client
}

// start runs a server on the given cores, as taskset lists them.
func start(b *testing.B, cores string, flags ...string) *server {
	s := crabtest.StartUnder(b, []string{"taskset", "-c", cores}, flags...)
	db, err := client.Dial(b.Context(), s.Addr)
	must(b, err)
	b.Cleanup(func() { db.Close() })
	return &server{s, b, db}
}

// numbers reads lines of the form "name: number".
func numbers(text []byte) map[string]float64 {
	found := map[string]float64{}
	for line := range strings.Lines(string(text)) {
		name, rest, _ := strings.Cut(line, ":")
		if n, err := strconv.ParseFloat(strings.Trim(rest, " \t\r\nkB"), 64); err == nil {
			found[name] = n
		}
	}
	return found
}

func (s *server) info() map[string]float64 {
	reply, err := s.db.Call(s.b.Context(), "INFO", "persistence", "stats")
	must(s.b, err)
	return numbers(reply.Bytes())
}

// proc returns one figure from a file that the kernel keeps about the server.
func (s *server) proc(file, name string) float64 {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", s.Process.Pid, file))
	must(s.b, err)
	return numbers(text)[name]
}

func (s *server) resident() float64     { return s.proc("status", "VmRSS") * 1024 }
func (s *server) peakResident() float64 { return s.proc("status", "VmHWM") * 1024 }

// directorySize counts the disk space that the files take or have reserved.
func (s *server) directorySize() (size float64) {
	entries, err := os.ReadDir(s.Dir)
	must(s.b, err)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil { // else a compaction has just removed it
			size += float64(info.Sys().(*syscall.Stat_t).Blocks * 512)
		}
	}
	return size
}

// keySize is what the load generator's prefix and number come to.
const keySize = 16

// load describes a closed loop of 50 connections, 32 deep, on keys that exist.
func (s *server) load(workload string, keys, valueSize int, duration time.Duration) bench.Config {
	c := bench.DefaultConfig()
	c.Targets, c.Pipelines, c.Duration, c.Warmup, c.Timeout = []string{"crab://" + s.Addr}, []int{32}, duration, 0, time.Minute
	c.Workload, c.Distribution, c.Keys, c.MinValueSize, c.MaxValueSize = workload, "uniform", keys, valueSize, valueSize
	c.SkipPreload, c.KeepKeys = true, true
	return c
}

func (s *server) fill(keys, valueSize int) {
	c := s.load("get", keys, valueSize, 10*time.Millisecond)
	c.SkipPreload, c.Pipelines = false, []int{1}
	s.begin(c).wait()
}

// result is the part of a report that these benchmarks use.
type result struct {
	OpsPerSecond float64 `json:"ops_per_second"`
	Ops, Misses  float64
	Latency      struct{ P50, P99, Max float64 } `json:"latency_us"`
}

type running struct {
	b      *testing.B
	done   chan struct{}
	report *bench.Report
	err    error
}

func (s *server) begin(c bench.Config) *running {
	r := &running{b: s.b, done: make(chan struct{})}
	go func() {
		defer close(r.done)
		r.report, r.err = bench.Run(s.b.Context(), c)
	}()
	return r
}

// goesOn waits a little, and reports whether the load has yet to end.
func (r *running) goesOn() bool {
	select {
	case <-r.done:
		return false
	case <-time.After(20 * time.Millisecond):
		return true
	}
}

func (r *running) wait() result {
	<-r.done
	must(r.b, r.err)
	var text bytes.Buffer
	var report struct{ Runs []result }
	must(r.b, r.report.Err(), r.report.WriteJSON(&text))
	must(r.b, json.Unmarshal(text.Bytes(), &report))
	if report.Runs[0].Misses > 0 {
		r.b.Fatalf("%v reads found no value", report.Runs[0].Misses)
	}
	return report.Runs[0]
}
