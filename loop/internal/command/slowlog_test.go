package command

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"crabdb/storage"
)

// withSlowClock makes each command that asks the time slow enough for the log.
func withSlowClock(_ *Config, options *storage.Options) {
	options.Clock = func() time.Time {
		time.Sleep(slowThreshold)
		return epoch
	}
}

func TestTheSlowLogKeepsTheStartOfSlowCommands(t *testing.T) {
	c := newRig(t, withSlowClock).connect(RESP2)
	c.script("CLIENT SETNAME me\nSLOWLOG RESET")
	c.expect(`"OK"`, "SETEX", "a", 10, strings.Repeat("v", slowWordBytes+5))
	want := `,["SETEX","a","10","` + strings.Repeat("v", slowWordBytes) + `... (5 more bytes)"],"127.0.0.1:50001","me"]`
	if log := c.do("SLOWLOG", "GET", -1); !strings.Contains(log, want) {
		t.Errorf("the log is %s", log)
	}
	c.script(`
		SLOWLOG GET 0 -> []
		SLOWLOG GET -2 -> -ERR count should be
		SLOWLOG RESET`)
	if log := c.do("SLOWLOG", "GET"); strings.Contains(log, "SETEX") {
		t.Errorf("after a reset, the log is %s", log)
	}
}

func TestTheSlowLogIsBoundedAndKeepsNoSecret(t *testing.T) {
	c := newRig(t).connect(Native)
	logged := func(words ...string) string {
		var request Request
		var plain [][]byte
		for _, word := range words {
			plain = append(plain, []byte(word))
		}
		c.executor.DecodeWords(&request, plain)
		c.slowLog.add(&call{Request: &request, client: &c.client}, epoch, time.Second)
		return fmt.Sprint(c.slowLog.all()[0].words)
	}
	if got := logged("AUTH", "sesame") + logged("HELLO", "3", "AUTH", "default", "sesame"); got != "[AUTH (redacted)][HELLO (redacted)]" {
		t.Errorf("the log shows %s", got)
	}
	for range slowEntries {
		if got := logged(strings.Fields("DEL" + strings.Repeat(" k", 40))...); !strings.HasSuffix(got, " k ... (10 more arguments)]") {
			t.Fatalf("the log shows %s", got)
		}
	}
	c.expect(fmt.Sprint(slowEntries), "SLOWLOG", "LEN")
	if n := c.object("SLOWLOG", "GET").Len(); n != 10 {
		t.Errorf("SLOWLOG GET gave %d entries", n)
	}
}
