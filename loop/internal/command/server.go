package command

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/cluster"
	"crabdb/loop/internal/tally"
	"crabdb/storage"
)

// Config is what commands need to know of the server.
type Config struct {
	Store    *storage.Store
	Cluster  *cluster.Node // nil on a single node
	Clients  *clients.Registry
	Counters *tally.Counters
	Log      *slog.Logger

	Password   string // "" for none
	DefaultTTL time.Duration
	MaxRequest int

	// These are only ever shown, by INFO and CONFIG GET.
	Version string
	Port    int
	Loops   int
	Dir     string
}

// Server is the state that all connections' commands share.
type Server struct {
	Config
	started   time.Time
	debugging bool
	calls     []atomic.Int64 // by command id
	slowLog   slowLog
	gate      gate
	backups   atomic.Int32
	compactor compactor
	machine   *machine // in a cluster
}

// NewServer readies the commands for use.
func NewServer(config Config) *Server {
	s := &Server{Config: config, started: time.Now(), calls: make([]atomic.Int64, len(everyCommand))}
	s.debugging = config.Log.Enabled(context.Background(), slog.LevelDebug)
	s.gate.setPassword(config.Password)
	return s
}

// Calls returns how often each command has run, for those that have. The
// native opcodes count as get, set and delete.
func (s *Server) Calls() map[string]int64 {
	calls := map[string]int64{}
	for id, cmd := range everyCommand {
		if n := s.calls[id].Load(); n > 0 {
			calls[cmd.name] += n
		}
	}
	return calls
}

// options returns the store's, as they look from outside. In a cluster the store is
// a mere copy that goes by the log's time, and the log is Raft's.
func (s *Server) options() storage.Options {
	options := s.Store.Options()
	if s.Cluster != nil {
		options.Engine = either(options.Engine == storage.EngineDisk, storage.EngineDisk, storage.EngineAOF)
		options.Fsync, options.Clock = storage.FsyncAlways, time.Now
	}
	return options
}

// MaxPending bounds what one connection may have sent that has not yet run, and
// the size of one reply. Either has room for a few of the largest values.
func (s *Server) MaxPending() int { return max(256<<20, 2*s.MaxRequest) }
