package command

import (
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestAClientIsListedAsItDescribedItself(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		c.script(`
			CLIENT ID -> 1
			CLIENT GETNAME -> null
			client setname worker-1
			CLIENT SETNAME "a\nid=2" -> -ERR Client names cannot contain
			CLIENT GETNAME -> "worker-1"
			CLIENT SETINFO LIB-NAME go-redis(,go1)
			CLIENT SETINFO lib-ver 9.1
			CLIENT SETINFO lib-ver "9 2" -> -ERR lib-ver cannot contain
			CLIENT SETINFO colour red -> -ERR Unrecognized option 'colour'
			CLIENT TRACKING on -> -ERR unknown subcommand 'TRACKING'
			CLIENT -> -ERR wrong number of arguments for 'client'`)
		c.expect("-ERR Client names cannot be longer", "CLIENT", "SETNAME", strings.Repeat("n", maxLabel+1))
		want := `^id=1 addr=127.0.0.1:50001 laddr=127.0.0.1:7227 name=worker-1 age=\d+ .* cmd=client\|info user=default resp=` +
			either(c.client.Protocol == RESP2, "2", "3") + ` lib-name=go-redis\(,go1\) lib-ver=9.1\n$`
		if line := c.object("CLIENT", "INFO").Bytes(); !regexp.MustCompile(want).Match(line) {
			t.Errorf("CLIENT INFO gave %q", line)
		}
	})
}

func TestClientListFilters(t *testing.T) {
	r := newRig(t)
	c, _, _ := r.connect(RESP3), r.connect(RESP2), r.connect(Native)
	for want, filter := range map[string][]any{"1 2 3 ": {}, "1 3 ": {"ID", 3, 9, 1}, "": {"TYPE", "pubsub"}} {
		list := c.object(append([]any{"CLIENT", "LIST"}, filter...)...).Bytes()
		if got := regexp.MustCompile(`id=(\d+ ).*\n`).ReplaceAll(list, []byte("$1")); string(got) != want {
			t.Errorf("CLIENT LIST %v gave %q", filter, list)
		}
	}
	c.script(`
		CLIENT LIST ID x -> -ERR Invalid client ID
		CLIENT LIST TYPE odd -> -ERR Unknown client type 'odd'
		CLIENT LIST all -> -ERR syntax`)
}

func TestClientKillClosesJustThoseThatPassEveryFilter(t *testing.T) {
	for line, want := range map[string][]int64{
		`127.0.0.1:50002`:                             {2},
		`127.0.0.1:50001`:                             {1},
		`127.0.0.1:9 -> -ERR No such client`:          nil,
		`ID 3 -> 1`:                                   {3},
		`ID 1 -> 0`:                                   nil,
		`ID 1 SKIPME no -> 1`:                         {1},
		`ID 2 ADDR 127.0.0.1:50003 -> 0`:              nil,
		`LADDR 127.0.0.1:7227 USER default -> 2`:      {2, 3},
		`TYPE normal MAXAGE 0 SKIPME no -> 3`:         {1, 2, 3},
		`MAXAGE 100000 -> 0`:                          nil,
		`TYPE normal ID 0 -> -ERR client-id should`:   nil,
		`TYPE normal USER root -> -ERR No such user`:  nil,
		`TYPE normal SKIPME maybe -> -ERR syntax`:     nil,
		`TYPE normal MAXAGE x -> -ERR value is not a`: nil,
		`TYPE normal ID -> -ERR syntax`:               nil,
	} {
		r := newRig(t)
		all := []*conn{r.connect(RESP2), r.connect(RESP3), r.connect(Native)}
		all[0].script("CLIENT KILL " + line)
		var closed []int64
		for _, c := range all {
			if c.dropped.Load() || c.client.Closing {
				closed = append(closed, c.client.ID)
			}
		}
		if !slices.Equal(closed, want) || all[0].dropped.Load() {
			t.Errorf("CLIENT KILL %s closed %v; the caller lost its reply: %t", line, closed, all[0].dropped.Load())
		}
	}
}
