package command

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"

	"crabdb/loop/internal/glob"
	"crabdb/storage"
)

func init() {
	register(groupServer,
		&command{name: "time", arity: 1, flags: local, run: serverTime,
			summary: "Returns the server's Unix time, as seconds and microseconds."},
		&command{name: "config", arity: -2, summary: "Reads the server's settings.", subcommands: []*command{
			{name: "config|get", arity: -3, flags: slow | local, run: getConfig,
				syntax: "pattern [pattern ...]", summary: "Returns the settings whose names match. The password is not among them."},
		}},
		&command{name: "compact", arity: 1, flags: slow | noTransaction | local, run: compact,
			summary: "Rewrites the data directory to hold only live keys, and answers when it has."},
		&command{name: "bgrewriteaof", arity: 1, flags: noTransaction | local, run: compactSoon,
			summary: "Asks for a compaction, and answers at once."},
	)
}

func serverTime(c *call) error {
	now := c.server.options().Clock()
	c.replyArray(2)
	c.replyString(strconv.FormatInt(now.Unix(), 10))
	c.replyString(strconv.Itoa(now.Nanosecond() / 1000))
	return nil
}

// fact is a named value, as INFO and CONFIG GET show it.
type fact struct {
	name  string
	value any
}

// settings go by Redis's names and units where it has the like, and else by their flags'.
func (s *Server) settings() []fact {
	store, limits := s.options(), s.Clients.Limits()
	return []fact{
		{"port", s.Port},
		{"dir", s.Dir},
		{"databases", 1},
		{"maxclients", limits.Connections},
		{"timeout", limits.Idle.Seconds()},
		{"proto-max-bulk-len", s.MaxRequest},
		{"maxmemory", store.MaxMemory},
		{"maxmemory-policy", "noeviction"},
		{"save", ""},
		{"appendonly", either(store.Engine != storage.EngineMemory, "yes", "no")},
		{"appendfsync", either(store.Fsync == storage.FsyncNever, "no", store.Fsync)},
		{"slowlog-log-slower-than", slowThreshold.Microseconds()},
		{"slowlog-max-len", slowEntries},
		{"engine", store.Engine},
		{"compression", store.Compression},
		{"aof-shards", store.LogShards},
		{"cache-size", store.CacheSize},
		{"default-ttl", s.DefaultTTL.Seconds()},
		{"loops", s.Loops},
	}
}

// text spells the value, and never with an exponent.
func (f fact) text() string {
	if number, ok := f.value.(float64); ok {
		return strconv.FormatFloat(number, 'f', -1, 64)
	}
	return fmt.Sprint(f.value)
}

func either[T any](condition bool, yes, no T) T {
	if condition {
		return yes
	}
	return no
}

func getConfig(c *call) error {
	var patterns [][]byte
	for i := 2; i < c.count(); i++ {
		patterns = append(patterns, bytes.ToLower(c.word(i)))
	}
	var matched []fact
	for _, setting := range c.server.settings() {
		name := []byte(setting.name)
		if slices.ContainsFunc(patterns, func(pattern []byte) bool { return glob.Match(pattern, name) }) {
			matched = append(matched, setting)
		}
	}
	c.replyMap(len(matched))
	for _, setting := range matched {
		c.replyPair(setting.name, setting.text())
	}
	return nil
}

func compact(c *call) error {
	c.replyOK()
	if c.server.Cluster != nil {
		return c.server.Cluster.Compact()
	}
	return c.server.Store.Compact()
}

func compactSoon(c *call) error {
	if c.server.Cluster != nil {
		c.server.Cluster.CompactSoon()
	} else {
		c.server.Store.CompactSoon()
	}
	c.replyStatus("Background append only file rewriting started")
	return nil
}
