package admin

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"

	"crabdb/loop/internal/tally"
)

// collector reads the server's own counters at each scrape, so that metrics cost nothing in between.
type collector struct{ *Server }

// Describe names no metrics in advance: most of them appear only after recovery.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	m := metrics{out}
	m.gauge("ready", "Whether /readyz succeeds.", truth(c.readiness() == nil))
	if s := c.subject.Load(); s != nil {
		m.gauge("build_info", "Always 1.", 1, "version", s.Version)
		m.connections(s)
		m.requests(s)
		m.storage(s)
		m.cluster(s)
	}
}

func (m metrics) connections(s *Subject) {
	counters, limits := s.Counters, s.Clients.Limits()
	m.gauge("connections", "Open connections.", float64(s.Clients.Len()))
	m.gauge("connections_limit", "The value of --max-connections.", float64(limits.Connections))
	m.counter("connections_accepted_total", "Connections accepted.", float64(counters.Accepted.Load()))
	m.counter("connections_rejected_total", "Connections refused at the limit.", float64(counters.Rejected.Load()))
	for why := range counters.Dropped {
		m.counter("connections_dropped_total", "Connections that the server closed.", float64(counters.Dropped[why].Load()), "reason", tally.Reason(why).String())
	}
	m.gauge("buffer_bytes", "Memory in all connections' buffers.", float64(s.Clients.Held()))
	m.gauge("buffer_limit_bytes", "The value of --max-buffers.", float64(limits.Buffers))
	m.counter("received_bytes_total", "Bytes read from clients.", float64(counters.BytesIn.Load()))
	m.counter("sent_bytes_total", "Bytes sent to clients.", float64(counters.BytesOut.Load()))
}

func (m metrics) requests(s *Subject) {
	counters := s.Counters
	for name, n := range s.Calls() {
		m.counter("commands_total", "Commands answered, with a result or an error.", float64(n), "command", strings.ReplaceAll(name, "|", " "))
	}
	for cause := range counters.Errors {
		m.counter("errors_total", "Error replies.", float64(counters.Errors[cause].Load()), "cause", tally.Cause(cause).String())
	}
	m.histogram("request_duration_seconds", "From the start of a request's job until its reply may leave, the wait for the log included.", &counters.Latency)
	const jobs = "Jobs, by where they ran."
	m.counter("jobs_total", jobs, float64(counters.LoopJobs.Load()), "place", "loop")
	m.counter("jobs_total", jobs, float64(counters.PoolJobs.Load()), "place", "pool")
	m.gauge("pool_queued_jobs", "Jobs that wait for a worker.", float64(s.Queued()))
}

func (m metrics) storage(s *Subject) {
	stats := s.Store.Stats()
	m.gauge("keys", "Keys stored.", float64(stats.Keys))
	m.gauge("expiring_keys", "Keys that have a deadline.", float64(stats.Expiring))
	m.counter("expired_keys_total", "Keys removed because their deadline passed.", float64(stats.Expired))
	m.counter("keyspace_hits_total", "Reads that found a value, in read-only commands that succeeded.", float64(stats.Hits))
	m.counter("keyspace_misses_total", "Reads that found none.", float64(stats.Misses))

	m.gauge("memory_bytes", "Memory in keys, values and their table.", float64(stats.MemoryBytes))
	m.gauge("memory_limit_bytes", "The value of --max-memory, or 0.", float64(s.Store.Options().MaxMemory))
	m.gauge("live_bytes", "What a snapshot would take, uncompressed.", float64(stats.LiveBytes))
	m.gauge("disk_bytes", "The log and the snapshot.", float64(stats.DiskBytes))
	m.gauge("disk_full", "Whether writes are refused for lack of disk space.", truth(stats.DiskFull))

	m.summary("log_group_bytes", "The size of the commit groups written.", stats.Groups, float64(stats.GroupBytes))
	m.summary("log_sync_duration_seconds", "The time that syncs of the log took.", stats.Syncs, stats.SyncTime.Seconds())

	m.counter("compactions_total", "Compactions that succeeded.", float64(stats.Compactions))
	m.gauge("compaction_running", "Whether a compaction is under way.", truth(stats.Compacting))
	m.gauge("compaction_failed", "Whether the latest compaction failed.", truth(stats.CompactionErr != nil))
	m.gauge("compaction_duration_seconds", "The time that the latest compaction took.", stats.CompactionTime.Seconds())

	m.gauge("cache_bytes", "Memory in the disk engine's cache.", float64(stats.CacheBytes))
	m.counter("cache_hits_total", "Values that the disk engine found in its cache.", float64(stats.CacheHits))
	m.counter("cache_misses_total", "Values that the disk engine read from a file.", float64(stats.CacheMisses))
}

func (m metrics) cluster(s *Subject) {
	if s.Cluster == nil {
		return
	}
	status := s.Cluster.Status()
	for _, role := range []string{"leader", "follower", "candidate", "waiting"} {
		m.gauge("raft_role", "1 for this node's role, and 0 for the others.", truth(status.Role == role), "role", role)
	}
	m.gauge("raft_has_leader", "Whether this node knows of a leader.", truth(status.Leader != ""))
	m.gauge("raft_term", "This node's term.", float64(status.Term))
	m.gauge("raft_members", "The cluster's members.", float64(status.Members))
	m.gauge("raft_applied_index", "The index up to which this node's store reflects the log.", float64(status.Applied))
	m.gauge("raft_lag_entries", "Entries that this node knows to be committed, and has not applied.", float64(status.Lag()))
	m.gauge("raft_disk_bytes", "Raft's log and snapshot.", float64(status.DiskBytes))
	m.counter("raft_snapshots_total", "Snapshots that this node has taken.", float64(status.Snapshots))
}
