package command

import (
	"bytes"
	"slices"

	"crabdb/loop/internal/glob"
	"crabdb/storage"
)

func init() {
	register(groupServer, &command{name: "config", arity: -2, summary: "Reads the server's settings.", subcommands: []*command{
		{name: "config|get", arity: -3, flags: slow | local, run: getConfig,
			syntax: "pattern [pattern ...]", summary: "Returns the settings whose names match. The password is not among them."},
	}})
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
