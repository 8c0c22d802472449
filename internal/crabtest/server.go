package crabtest

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Patience is how long a test waits for something that should happen at once.
// It is generous because a loaded machine may stall any process for seconds.
const Patience = 60 * time.Second

// Server is a running crabdb serve.
type Server struct {
	Addr    string // the first listener
	Dir     string
	Process *os.Process

	t      testing.TB
	exited chan struct{}
	status int

	mu    sync.Mutex
	lines []string
}

// Start runs crabdb serve on a free loopback port in a new directory, unless flags
// say otherwise, and waits until it is ready. When the test ends, a server that
// still runs must stop cleanly, and none may have reported a data race.
func Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	return StartUnder(t, nil, flags...)
}

// StartUnder is [Start] with a wrapper command, which must exec its arguments.
func StartUnder(t testing.TB, wrapper []string, flags ...string) *Server {
	t.Helper()
	s := &Server{t: t, exited: make(chan struct{})}
	if !slices.Contains(flags, "--listen") {
		flags = append(slices.Clip(flags), "--listen", "127.0.0.1:0")
	}
	if !slices.Contains(flags, "--data-dir") {
		flags = append(slices.Clip(flags), "--data-dir", t.TempDir())
	}
	s.Dir = flags[slices.Index(flags, "--data-dir")+1]
	argv := slices.Concat(wrapper, []string{Binary(t), "serve", "--log-format", "json"}, flags)
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	stderr, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	s.Process = cmd.Process
	go func() {
		defer close(s.exited)
		for lines := bufio.NewScanner(stderr); lines.Scan(); {
			s.mu.Lock()
			s.lines = append(s.lines, lines.Text())
			s.mu.Unlock()
		}
		_ = cmd.Wait() // the status tells all
		s.status = cmd.ProcessState.ExitCode()
	}()
	t.Cleanup(s.cleanUp)
	s.Addr, _, _ = strings.Cut(s.Logged("ready", "listen"), ",")
	return s
}

// Logged waits for a log line with this message, and returns one of its attributes as text.
func (s *Server) Logged(message, attribute string) (value string) {
	s.t.Helper()
	Eventually(s.t, "the server logs "+message, func() bool {
		exited := s.hasExited()
		for line := range strings.Lines(s.Log()) {
			var record map[string]json.RawMessage
			if json.Unmarshal([]byte(line), &record) == nil && text(record["msg"]) == message {
				value = text(record[attribute])
				return true
			}
		}
		if exited {
			s.t.Fatalf("the server exited without logging %q:\n%s", message, s.Log())
		}
		return false
	})
	return value
}

func text(raw json.RawMessage) (s string) {
	if json.Unmarshal(raw, &s) != nil {
		return string(raw)
	}
	return s
}

// Log returns what the server has logged so far.
func (s *Server) Log() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(s.lines, "\n")
}

// Wait waits for the server to exit, and returns its status.
func (s *Server) Wait() int {
	s.t.Helper()
	select {
	case <-s.exited:
	case <-time.After(Patience):
		_ = s.Process.Signal(syscall.SIGQUIT) // for the stacks
		<-s.exited
		s.t.Fatalf("the server did not exit:\n%s", s.Log())
	}
	return s.status
}

// Stop sends SIGTERM, and requires exit status 0.
func (s *Server) Stop() {
	s.t.Helper()
	_ = s.Process.Signal(syscall.SIGTERM) // Wait shows whether it had exited already
	if status := s.Wait(); status != 0 {
		s.t.Errorf("the server exited with status %d:\n%s", status, s.Log())
	}
}

// Kill sends SIGKILL, and waits for the process to end.
func (s *Server) Kill() {
	s.t.Helper()
	_ = s.Process.Kill() // fails only if it has ended
	s.Wait()
}

func (s *Server) hasExited() bool {
	select {
	case <-s.exited:
		return true
	default:
		return false
	}
}

func (s *Server) cleanUp() {
	if !s.hasExited() {
		s.Stop()
	}
	if log := s.Log(); strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic: ") {
		s.t.Errorf("the server reported a fault:\n%s", log)
	}
}

// Eventually waits until a condition holds, and fails the test if it never does.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}
