package command

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

func TestMain(m *testing.M) { crabtest.Main(m) }

// process is the real binary, with a connection to it.
type process struct {
	*resptest.Conn
	t      *testing.T
	server *crabtest.Server
}

func startProcess(t *testing.T, flags ...string) *process {
	server := crabtest.Start(t, flags...)
	return &process{resptest.Dial(t, "tcp", server.Addr), t, server}
}

func (p *process) expect(want, line string) {
	p.t.Helper()
	if got := p.Do(strings.Fields(line)...).String(); got != want {
		p.t.Errorf("%s gave %s, want %s", line, got, want)
	}
}

func TestDeadlinesThatPassWhileTheServerIsDownMeanWhatTheyDid(t *testing.T) {
	for _, engine := range []string{"aof", "disk"} {
		t.Run(engine, func(t *testing.T) {
			t.Parallel()
			p := startProcess(t, "--engine", engine)
			p.expect(`"OK"`, "SET replaced old")
			p.expect(`"OK"`, "SET compacted old")
			p.expect(`"OK"`, "COMPACT")
			p.expect(`"OK"`, "SET later 1 EXAT 4000000000")
			var deadline time.Time
			// On a stalled machine the counter may expire before PERSIST; it then gets longer.
			for ttl, persisted := 300*time.Millisecond, false; !persisted; ttl *= 2 {
				deadline = time.Now().Add(ttl)
				for _, pair := range []string{"replaced new", "compacted new", "counter 10"} {
					p.expect(`"OK"`, fmt.Sprint("SET ", pair, " PXAT ", deadline.UnixMilli()))
				}
				persisted = p.Do("INCR", "counter").Text == "11" && p.Do("PERSIST", "counter").Text == "1"
				if !persisted && ttl > crabtest.Patience {
					t.Fatal("the counter never outlived its TTL")
				}
			}
			p.server.Kill()
			crabtest.Eventually(t, "the deadline passes", func() bool { return time.Now().After(deadline) })

			p = startProcess(t, "--engine", engine, "--data-dir", p.server.Dir)
			p.expect(`[null,null,"11"]`, "MGET replaced compacted counter")
			p.expect(`-1`, "TTL counter")
			p.expect(`4000000000`, "EXPIRETIME later")
		})
	}
}

func TestScanReturnsEveryLastingKeyWhileTheTableGrowsAndShrinks(t *testing.T) {
	const lasting, batch, batches = 1000, 4000, 12 // enough for segments to split
	p := startProcess(t, "--engine", "memory")
	words := func(name, prefix string, n int, value ...string) []string {
		all := []string{name}
		for i := range n {
			all = append(append(all, prefix+strconv.Itoa(i)), value...)
		}
		return all
	}
	p.Do(words("MSET", "lasting:", lasting, "v")...)

	seen, page := map[string]int{}, 0
	for cursor := "0"; page == 0 || cursor != "0"; page++ {
		// The count keeps step with the table, so that the scan spans both its rise and its fall.
		size, _ := strconv.Atoi(p.Do("DBSIZE").Text) // 0 would make SCAN fail
		reply := p.Do("SCAN", cursor, "MATCH", "lasting:*", "COUNT", strconv.Itoa(size/(3*batches)))
		if len(reply.Items) != 2 {
			t.Fatalf("SCAN gave %s", reply)
		}
		cursor = reply.Items[0].Text
		if _, err := strconv.ParseUint(cursor, 10, 64); err != nil {
			t.Fatal(err)
		}
		for _, key := range reply.Items[1].Items {
			seen[key.Text]++
		}
		switch prefix := fmt.Sprint("passing:", page%batches, ":"); {
		case page < batches:
			p.Do(words("MSET", prefix, batch, "v")...)
		case page < 2*batches:
			p.expect(strconv.Itoa(batch), strings.Join(words("DEL", prefix, batch), " "))
		}
	}
	if page <= 2*batches {
		t.Errorf("the scan ended after %d pages, before the table had shrunk", page)
	}
	for _, key := range words("", "lasting:", lasting)[1:] {
		if seen[key] != 1 {
			t.Errorf("%s came %d times", key, seen[key])
		}
	}
}
