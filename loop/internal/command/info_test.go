package command

import (
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/storage"
)

func withLog(_ *Config, options *storage.Options) { options.Engine = storage.EngineAOF }

// info returns INFO's headings and fields, and insists on the form of its lines.
func (c *conn) info(sections ...any) (headings string, fields map[string]string) {
	c.t.Helper()
	fields = map[string]string{}
	form := regexp.MustCompile(`^(?:# (\w+)|([a-z0-9_|.]+):(\S.*))?\r\n$`)
	for line := range strings.Lines(string(c.object(append([]any{"INFO"}, sections...)...).Bytes())) {
		parts := form.FindStringSubmatch(line)
		if parts == nil {
			c.t.Fatalf("INFO has the line %q", line)
		}
		headings, fields[parts[2]] = strings.TrimSpace(headings+" "+parts[1]), parts[3]
	}
	return headings, fields
}

func TestInfoGivesTheSectionsAskedFor(t *testing.T) {
	eachDoor(t, func(t *testing.T, c *conn) {
		for want, sections := range map[string][]any{
			"Server Clients Memory Persistence Stats Replication CPU Cluster Keyspace":              {},
			"Server Clients Memory Persistence Stats Replication CPU Commandstats Cluster Keyspace": {"ALL"},
			"Server CPU": {"cpu", "nothing", "SERVER", "cpu"},
			"":           {"nothing"},
		} {
			if got, _ := c.info(sections...); got != want {
				t.Errorf("INFO %v has the sections %q", sections, got)
			}
		}
	})
}

func TestInfoTellsWhatHappened(t *testing.T) {
	r := newRig(t, withLog, func(_ *Config, options *storage.Options) { options.MaxMemory = 1536 << 20 })
	c, _ := r.connect(RESP3), r.connect(Native)
	c.script(`
		SET a 1
		SET b 1 EX 11
		SET c 1 EX 21
		SET d 1 EX 1
		MGET a b absent -> ["1","1",null]
		INCRBY a x -> -ERR
		COMPACT`)
	r.advance(time.Second)
	crabtest.Eventually(t, "the sweep removes a key", func() bool { return r.Store.Stats().Expired == 1 })
	_, fields := c.info("everything")
	for name, want := range map[string]any{
		"redis_version": "7.0.0", "crabdb_version": "1.2.3", "tcp_port": 7227, "process_id": os.Getpid(), "role": "master",
		"server_time_usec": 1_800_000_001_000_000, "connected_clients": 2, "total_connections_received": 2,
		"used_memory": r.Store.Stats().MemoryBytes, "maxmemory_human": "1.50G", "aof_enabled": 1, "aof_rewrites": 1,
		"total_commands_processed": 7, "total_error_replies": 1, "keyspace_hits": 2, "keyspace_misses": 1, "expired_keys": 1,
		"cmdstat_set": "calls=4", "db0": "keys=3,expires=2,avg_ttl=15000",
	} {
		if fields[name] != fmt.Sprint(want) {
			t.Errorf("%s is %q, want %v", name, fields[name], want)
		}
	}
	for _, name := range []string{"used_cpu_user", "aof_current_size"} {
		if n, err := strconv.ParseFloat(fields[name], 64); err != nil || n <= 0 {
			t.Errorf("%s is %q", name, fields[name])
		}
	}
}

func TestConfigGetShowsSettingsButNoPassword(t *testing.T) {
	overDoors(t, []Protocol{RESP3, Native}, func(t *testing.T, c *conn) {
		c.script(`
			AUTH sesame
			CONFIG GET APPEND* save appendonly -> {"save":"","appendonly":"no","appendfsync":"everysec"}
			CONFIG GET databases default-ttl -> {"databases":"1","default-ttl":"60"}
			CONFIG GET requirepass *pass* -> {}
			CONFIG SET dir / -> -ERR unknown subcommand 'SET'`)
		if all := c.do("CONFIG", "GET", "*") + c.do("INFO", "ALL"); strings.Contains(all, "sesame") || !strings.Contains(all, `"maxclients":"10000"`) {
			t.Errorf("the settings are %s", all)
		}
	}, withPassword, withDefaultTTL)
}

func TestTimeIsTheClockThatKeysExpireBy(t *testing.T) {
	c := newRig(t).connect(RESP2)
	c.advance(2*time.Second + 34*time.Microsecond)
	c.script(`TIME -> ["1800000002","34"]`)
}
