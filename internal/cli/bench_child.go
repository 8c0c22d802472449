package cli

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

const childStartLimit = 30 * time.Second

// child is a server started for one benchmark. As a process of its own it shares
// neither the generator's descriptors nor its collector, and its CPU time is apart.
type child struct {
	addr, dir string
	cmd       *exec.Cmd
	exited    chan struct{}
	lastLine  string // of its log; to be read once it has exited
}

func startChild(ctx context.Context, loops int) (*child, error) {
	c := &child{exited: make(chan struct{})}
	ready := make(chan string, 1)
	if err := c.start(loops, ready); err != nil {
		return nil, errors.Join(fmt.Errorf("starting a server: %w", err), os.RemoveAll(c.dir))
	}
	select {
	case c.addr = <-ready:
		return c, nil
	case <-c.exited:
	case <-ctx.Done():
	case <-time.After(childStartLimit):
	}
	return nil, cmp.Or(c.stop(), errors.New("gave up waiting for a server to start"))
}

func (c *child) start(loops int, ready chan<- string) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	if c.dir, err = os.MkdirTemp("", "crabdb-bench-"); err != nil {
		return err
	}
	c.cmd = exec.Command(self, "serve", "--listen", "127.0.0.1:0", "--data-dir", c.dir, "--log-format", "json", "--loops", strconv.Itoa(loops))
	// Settings meant for the user's real server must not reach this one.
	c.cmd.Env = slices.DeleteFunc(c.cmd.Environ(), func(entry string) bool { return strings.HasPrefix(entry, "CRABDB_") })
	c.cmd.SysProcAttr = childAttributes()
	log, err := c.cmd.StderrPipe()
	if err != nil {
		return err
	}
	if err := c.cmd.Start(); err != nil {
		return err
	}
	go c.follow(log, ready)
	return nil
}

// follow reads the log to its end, and passes on the address in the line "ready".
func (c *child) follow(log io.Reader, ready chan<- string) {
	defer close(c.exited)
	for lines := bufio.NewScanner(log); lines.Scan(); {
		var record struct{ Msg, Listen string }
		c.lastLine = lines.Text()
		if ready != nil && json.Unmarshal(lines.Bytes(), &record) == nil && record.Msg == "ready" {
			ready <- record.Listen
			ready, c.lastLine = nil, ""
		}
	}
	_, _ = io.Copy(io.Discard, log) // past a line too long to scan
	_ = c.cmd.Wait()                // ProcessState tells all
}

// stop ends the server and removes its data. It is an error if it had ended by itself.
func (c *child) stop() (err error) {
	select {
	case <-c.exited:
		err = fmt.Errorf("the server started for the run ended with %v", c.cmd.ProcessState)
		if c.lastLine != "" {
			err = fmt.Errorf("%w, after logging %s", err, c.lastLine)
		}
	default:
		_ = c.cmd.Process.Kill() // nothing that it holds is worth saving
		<-c.exited
	}
	return cmp.Or(err, os.RemoveAll(c.dir))
}
