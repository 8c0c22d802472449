//go:build interop

package interop

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

var (
	differentialSeed  = flag.Uint64("differential.seed", 7227, "seeds the commands sent to both servers")
	differentialSteps = flag.Int("differential.steps", 8000, "how many of them to send under each engine")
)

// startRedisServer returns the path of a new server's socket.
func startRedisServer(t *testing.T) string {
	socket := filepath.Join(t.TempDir(), "s")
	// In its compact form a hash keeps its fields in order, as a Map does.
	cmd := exec.Command("redis-server", "--port", "0", "--unixsocket", socket, "--save", "", "--databases", "1", "--hash-max-listpack-value", "64mb")
	cmd.Dir = filepath.Dir(socket)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill() // fails only if it has ended
		_ = cmd.Wait()         // it was killed
	})
	crabtest.Eventually(t, "redis-server listens", func() bool {
		conn, err := net.Dial("unix", socket)
		return err == nil && conn.Close() == nil
	})
	return socket
}

// twin is one client of both servers.
type twin struct {
	name        string
	crab, redis *resptest.Conn
	queued      []string // the names of the commands that EXEC will answer for
}

// send gives both servers a command, and describes how their replies differ, if they do.
func (c *twin) send(words ...string) (reply resptest.Reply, difference string) {
	got, want, name := c.crab.Do(words...), c.redis.Do(words...), words[0]
	same := alike(name, got, want)
	switch {
	case want.Type == '+' && want.Text == "QUEUED":
		c.queued = append(c.queued, name)
	case name == "MULTI" && want.Type == '+':
		c.queued = nil
	case name == "EXEC" && len(want.Items) > 0 && len(got.Items) == len(want.Items):
		same = got.Type == want.Type
		for i, name := range c.queued {
			same = same && alike(name, got.Items[i], want.Items[i])
		}
	}
	if same {
		return want, ""
	}
	return want, fmt.Sprintf("%.60q\nCrabDB: %c %.400s\n Redis: %c %.400s", words, got.Type, got, want.Type, want)
}

// alike compares replies exactly, down to their types on the wire, but for what
// depends on the clock, on the order of keys, or on the wording of two errors.
func alike(command string, got, want resptest.Reply) bool {
	switch {
	case got.Type != want.Type || got.Null != want.Null:
		return false
	case want.Type == '-' && strings.HasPrefix(want.Text, "ERR string exceeds maximum"):
		return got.Text == "ERR the value is larger than the limit"
	case want.Type == '-':
		return strings.ReplaceAll(got.Text, "'", "") == strings.ReplaceAll(want.Text, "'", "")
	case want.Type == ':' && (strings.HasSuffix(command, "TTL") || strings.HasSuffix(command, "EXPIRETIME")):
		return closeInTime(command, got.Text, want.Text)
	case command == "KEYS", command == "SCAN":
		byText := func(a, b resptest.Reply) int { return cmp.Compare(a.Text, b.Text) }
		slices.SortFunc(got.Items, byText)
		slices.SortFunc(want.Items, byText)
	}
	return got.Text == want.Text && slices.EqualFunc(got.Items, want.Items, func(a, b resptest.Reply) bool { return alike(command, a, b) })
}

func closeInTime(command, got, want string) bool {
	a, _ := strconv.ParseInt(got, 10, 64) // an integer reply has been checked
	b, _ := strconv.ParseInt(want, 10, 64)
	perSecond := int64(1)
	if command[0] == 'P' {
		perSecond = 1000
	}
	named := strings.HasSuffix(command, "EXPIRETIME") && b >= farFuture*perSecond
	return a == b || !named && min(a, b) > 0 && max(a-b, b-a) < int64(crabtest.Patience.Seconds())*perSecond
}

func TestInteropSameRepliesAsRedis(t *testing.T) {
	for i, engine := range []string{"aof", "disk"} {
		t.Run(engine, func(t *testing.T) {
			crab, redis := crabtest.Start(t, "--engine", engine).Addr, startRedisServer(t)
			connect := func(name string) *twin {
				return &twin{name: name, crab: resptest.Dial(t, "tcp", crab), redis: resptest.Dial(t, "unix", redis)}
			}
			clients, auditor := []*twin{connect("RESP2"), connect("RESP3")}, connect("auditor")
			clients[1].crab.Do("HELLO", "3")
			clients[1].redis.Do("HELLO", "3")

			var history []string
			succeeded := map[string]bool{}
			send := func(c *twin, words ...string) {
				reply, difference := c.send(words...)
				if difference != "" {
					t.Fatalf("after\n%s\n%s sent %s", strings.Join(history[max(len(history)-40, 0):], "\n"), c.name, difference)
				}
				if c != auditor {
					history = append(history, fmt.Sprintf("%s: %.20q -> %.60s", c.name, words, reply))
				}
				succeeded[words[0]] = succeeded[words[0]] || reply.Type != '-' && reply.Text != "QUEUED"
			}
			requests := requestMaker{Rand: rand.New(rand.NewPCG(*differentialSeed, uint64(i)))}
			for step := range *differentialSteps {
				send(clients[requests.IntN(len(clients))], requests.next()...)
				if step%25 == 0 {
					for _, key := range vocabulary["key"] {
						for _, name := range []string{"GET", "HGETALL", "PEXPIRETIME"} {
							send(auditor, name, key)
						}
					}
					send(auditor, "DBSIZE") // now that Redis has seen what has expired
				}
			}
			for _, form := range requestForms {
				if name := strings.Fields(form)[0]; !succeeded[name] {
					t.Errorf("%s never succeeded, so little of it was compared", name)
				}
			}
		})
	}
}
