package command

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"maps"
	"os"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"syscall"
	"time"

	"crabdb/storage"
)

// infoSections hold a field of Redis's only where we can give it Redis's meaning.
// Our own fields start with crabdb_.
var infoSections = []struct {
	heading   string
	onRequest bool
	facts     func(*survey) []fact
}{
	{"Server", false, (*survey).process},
	{"Clients", false, (*survey).connections},
	{"Memory", false, (*survey).memory},
	{"Persistence", false, (*survey).persistence},
	{"Stats", false, (*survey).counters},
	{"Replication", false, (*survey).replication},
	{"CPU", false, (*survey).processor},
	{"Commandstats", true, (*survey).commands},
	{"Cluster", false, func(*survey) []fact { return []fact{{"cluster_enabled", 0}} }},
	{"Keyspace", false, (*survey).keyspace},
}

// runID tells this process from any other, and so a restart from a lost connection.
var runID = sync.OnceValue(func() string {
	var id [20]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
})

func (s *survey) process() []fact {
	uptime := time.Since(s.started)
	return []fact{
		{"redis_version", redisVersion},
		{"crabdb_version", s.Version},
		{"redis_mode", "standalone"},
		{"os", runtime.GOOS + " " + runtime.GOARCH},
		{"arch_bits", strconv.IntSize},
		{"process_id", os.Getpid()},
		{"run_id", runID()},
		{"tcp_port", s.Port},
		{"server_time_usec", s.options.Clock().UnixMicro()},
		{"uptime_in_seconds", int64(uptime / time.Second)},
		{"uptime_in_days", int64(uptime / (24 * time.Hour))},
		{"crabdb_engine", s.options.Engine},
		{"crabdb_loops", s.Loops},
	}
}

func (s *survey) connections() []fact {
	return []fact{{"connected_clients", s.Clients.Len()}, {"maxclients", s.Clients.Limits().Connections}, {"blocked_clients", 0}}
}

func (s *survey) memory() []fact {
	facts := slices.Concat(sizeFacts("used_memory", s.stats.MemoryBytes), sizeFacts("maxmemory", s.options.MaxMemory))
	if resident, known := residentBytes(); known {
		facts = append(facts, sizeFacts("used_memory_rss", resident)...)
	}
	return append(facts, []fact{
		{"maxmemory_policy", "noeviction"},
		{"mem_clients_normal", s.Clients.Held()},
		{"crabdb_cache_bytes", s.stats.CacheBytes},
	}...)
}

// sizeFacts gives a size in bytes, and again as 1.50M.
func sizeFacts(name string, size int64) []fact {
	human := fmt.Sprint(size, "B")
	for i, unit := range "KMGTP" {
		if scale := int64(1024) << (10 * i); size >= scale {
			human = fmt.Sprintf("%.2f%c", float64(size)/float64(scale), unit)
		}
	}
	return []fact{{name, size}, {name + "_human", human}}
}

// residentBytes knows the answer on Linux.
func residentBytes() (size int64, known bool) {
	var mapped, resident int64
	pages, err := os.ReadFile("/proc/self/statm")
	if err == nil {
		_, err = fmt.Sscan(string(pages), &mapped, &resident)
	}
	return resident * int64(os.Getpagesize()), err == nil
}

func (s *survey) persistence() []fact {
	stats := &s.stats
	return []fact{
		{"loading", 0}, // the server listens only once it has loaded
		{"rdb_bgsave_in_progress", 0},
		{"aof_enabled", either(s.options.Engine != storage.EngineMemory, 1, 0)},
		{"aof_rewrite_in_progress", either(stats.Compacting, 1, 0)},
		{"aof_rewrite_scheduled", either(stats.CompactionRequested, 1, 0)},
		{"aof_rewrites", stats.Compactions},
		{"aof_last_rewrite_time_sec", either(stats.CompactionTime > 0, int64(stats.CompactionTime/time.Second), -1)},
		{"aof_last_bgrewrite_status", either(stats.CompactionErr == nil, "ok", "err")},
		{"aof_last_write_status", either(stats.DiskFull, "err", "ok")},
		{"aof_current_size", stats.DiskBytes},
		{"crabdb_live_bytes", stats.LiveBytes},
		{"crabdb_commit_groups", stats.Groups},
		{"crabdb_syncs", stats.Syncs},
	}
}

func (s *survey) counters() []fact {
	var commands, failures int64
	for _, n := range s.Calls() {
		commands += n
	}
	for cause := range s.Counters.Errors {
		failures += s.Counters.Errors[cause].Load()
	}
	return []fact{
		{"total_connections_received", s.Counters.Accepted.Load()},
		{"rejected_connections", s.Counters.Rejected.Load()},
		{"total_commands_processed", commands},
		{"total_error_replies", failures},
		{"total_net_input_bytes", s.Counters.BytesIn.Load()},
		{"total_net_output_bytes", s.Counters.BytesOut.Load()},
		{"expired_keys", s.stats.Expired},
		{"evicted_keys", 0},
		{"keyspace_hits", s.stats.Hits},
		{"keyspace_misses", s.stats.Misses},
		{"crabdb_cache_hits", s.stats.CacheHits},
		{"crabdb_cache_misses", s.stats.CacheMisses},
	}
}

// redisRole is Redis's word for the server's part in replication. Every node takes writes.
const redisRole = "master"

func (s *survey) replication() []fact {
	facts := []fact{{"role", redisRole}, {"connected_slaves", 0}}
	if s.Cluster != nil {
		facts = append(facts, clusterFacts(s.node)...)
	}
	return facts
}

func (*survey) processor() []fact {
	var usage syscall.Rusage
	if syscall.Getrusage(syscall.RUSAGE_SELF, &usage) != nil {
		return nil
	}
	spell := func(t syscall.Timeval) string { return fmt.Sprintf("%d.%06d", t.Sec, t.Usec) }
	return []fact{{"used_cpu_sys", spell(usage.Stime)}, {"used_cpu_user", spell(usage.Utime)}}
}

func (s *survey) commands() (facts []fact) {
	calls := s.Calls()
	for _, name := range slices.Sorted(maps.Keys(calls)) {
		facts = append(facts, fact{"cmdstat_" + name, fmt.Sprint("calls=", calls[name])})
	}
	return facts
}

func (s *survey) keyspace() []fact {
	if s.stats.Keys == 0 {
		return nil
	}
	return []fact{{"db0", fmt.Sprintf("keys=%d,expires=%d,avg_ttl=%d", s.stats.Keys, s.stats.Expiring, s.averageTTL)}}
}
