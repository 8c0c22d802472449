// Package loop is the CrabDB server: event loops, a pool of workers, and the command
// table, over a [storage.Store].
//
// A request's way leads through the packages under internal: listen accepts its
// connection, reactor reads it (or stream, under TLS), session decodes it, and command
// runs it against the store. Its reply goes back the same way once the log covers it.
package loop

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"math"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"sync"
	"time"

	"crabdb/loop/internal/admin"
	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/cluster"
	"crabdb/loop/internal/command"
	"crabdb/loop/internal/listen"
	"crabdb/loop/internal/reactor"
	"crabdb/loop/internal/stream"
	"crabdb/loop/internal/tally"
	"crabdb/loop/internal/throttle"
	"crabdb/storage"
)

// Serve recovers the data and serves it until ctx ends. It then stops accepting,
// answers what it has read, syncs the log, and returns nil. It returns an error if
// it cannot start, or as soon as the log fails. Its log line "ready" gives its addresses.
func Serve(ctx context.Context, config Config) error {
	config, err := config.withDefaults()
	if err != nil {
		return err
	}
	s := &server{config: config, log: throttle.Wrap(config.Storage.Logger)}
	defer s.ports.close()
	if err := s.ports.open(config); err != nil {
		return err
	}
	if s.ports.admin != nil {
		s.admin = admin.Start(s.ports.admin, config.Pprof, s.log)
		defer s.admin.Close()
	}
	if err := s.recover(); err != nil {
		return err
	}
	// A thread keeps its share of the scheduler for a while when it blocks, as in a sync. With one
	// share to spare that stalls no loop, and the runtime need not keep taking shares back.
	if os.Getenv("GOMAXPROCS") == "" && runtime.GOMAXPROCS(0) <= config.Loops {
		runtime.GOMAXPROCS(config.Loops + 1)
		defer runtime.SetDefaultGOMAXPROCS()
	}
	if err := s.start(); err != nil {
		return errors.Join(err, s.data.Close())
	}
	s.attend(ctx)
	return s.stop()
}

// server wires the parts together.
type server struct {
	config Config
	log    *slog.Logger
	ports  ports
	admin  *admin.Server // or nil
	store  *storage.Store
	node   *cluster.Node // or nil
	// data is the node if there is one, and else the store.
	data interface {
		Failed() <-chan struct{}
		Close() error
	}

	commands  *command.Server
	reactor   *reactor.Reactor
	streams   *stream.Server
	accepting sync.WaitGroup
}

func (s *server) recover() (err error) {
	options := s.config.Storage
	options.Logger = s.log
	if s.config.Dir, err = filepath.Abs(s.config.Dir); err != nil {
		return err
	}
	if s.config.NodeID != "" {
		return s.openNode(options)
	}
	if s.store, err = storage.Open(s.config.Dir, options); err != nil {
		return err
	}
	s.data = s.store
	for _, trim := range s.store.Recovery().Trimmed {
		s.config.Storage.Logger.Warn("cut a torn tail from the log: writes that were under way at a crash", "file", trim.Path, "offset", trim.Offset, "bytes", trim.Bytes)
	}
	if s.store.Recovery().Bytes > 1<<20 {
		go debug.FreeOSMemory() // the buffers of recovery
	}
	return nil
}

func (s *server) start() (err error) {
	c, counters := s.config, new(tally.Counters)
	limits := clients.Limits{Connections: c.MaxConnections, Buffers: c.MaxBuffers, Idle: c.IdleTimeout, Password: c.Password != ""}
	registry := clients.NewRegistry(limits, counters, s.log)
	s.commands = command.NewServer(command.Config{
		Store: s.store, Cluster: s.node, Clients: registry, Counters: counters, Log: s.log,
		Password: c.Password, DefaultTTL: c.DefaultTTL, MaxRequest: s.store.Options().MaxValue,
		Version: c.Version, Port: s.ports.number(), Loops: c.Loops, Dir: c.Dir,
	})
	if s.node != nil {
		if err := s.node.Start(s.commands.Machine()); err != nil {
			return err
		}
	}
	s.reactor, err = reactor.Start(s.commands, reactor.Config{Loops: c.Loops, Workers: c.Workers, HandOff: c.handOff()})
	if err != nil {
		return err
	}
	s.streams = stream.NewServer(s.commands, c.Workers)

	for _, l := range s.ports.plain {
		s.accepting.Go(func() { listen.Accept(l, registry, s.log, s.reactor.Serve) })
	}
	if s.ports.secure != nil {
		s.accepting.Go(func() {
			listen.Accept(s.ports.certs.Listener(s.ports.secure), registry, s.log, func(socket net.Conn) error {
				s.streams.Serve(socket.(*tls.Conn))
				return nil
			})
		})
	}
	s.admin.Attach(&admin.Subject{Server: s.commands, Queued: s.reactor.Queued})
	s.announce()
	return nil
}

// handOff returns the input from which a loop gives a job to a worker.
func (c Config) handOff() int {
	switch {
	case c.PoolOnly:
		return 0
	case 2*c.Loops >= runtime.NumCPU():
		return math.MaxInt // a worker would compete with the kernel and the log for its core
	default:
		return handOff
	}
}

func (s *server) announce() {
	options, found := s.store.Options(), s.store.Recovery()
	attributes := append(s.ports.attributes(), "engine", string(cmp.Or(s.config.Storage.Engine, options.Engine)))
	if s.node != nil {
		attributes = append(attributes, "node_id", s.config.NodeID, "dir", s.config.Dir, "fsync", string(storage.FsyncAlways), "snapshot_keys", s.store.Stats().Keys)
	} else if options.Engine != storage.EngineMemory {
		attributes = append(attributes, "dir", s.config.Dir, "fsync", string(options.Fsync),
			"recovered_keys", found.Keys, "recovered_bytes", found.Bytes, "recovered_in", found.Duration.Round(time.Millisecond).String())
	}
	if room := s.config.connectionRoom(); s.config.MaxConnections > room {
		s.log.Warn("the descriptor limit is too low for --max-connections; raise it with ulimit -n", "room_for", room)
	}
	s.log.Info("ready", append(attributes, "version", s.config.Version)...)
}

// attend returns when it is time to stop.
func (s *server) attend(ctx context.Context) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go s.commands.Clients.Patrol(ctx)
	go followConnections(ctx, s.commands.Clients.Len, time.Second, debug.FreeOSMemory)
	for {
		select {
		case <-s.config.Reload:
			s.reload()
		case <-s.data.Failed():
			s.config.StopTimeout = 0
			return
		case <-ctx.Done():
			return
		}
	}
}

func (s *server) reload() {
	if s.ports.certs == nil {
		return
	}
	if err := s.ports.certs.Reload(); err != nil {
		s.log.Error("kept the old TLS certificates", "error", err)
	} else {
		s.log.Info("reloaded the TLS certificates")
	}
}

func (s *server) stop() error {
	s.log.Info("stopping", "connections", s.commands.Clients.Len())
	s.admin.Detach()
	s.ports.closeToClients()
	s.accepting.Wait()
	s.reactor.Drain()
	s.streams.Drain()
	drained := make(chan error, 1)
	go func() {
		s.streams.Wait()
		drained <- s.reactor.Stop()
		close(drained)
	}()

	var err error
	select {
	case err = <-drained:
	case <-time.After(s.config.StopTimeout):
		stragglers := s.commands.Clients.All()
		s.log.Warn("closing connections that have not finished", "connections", len(stragglers))
		for _, c := range stragglers {
			c.Peer.Drop()
		}
	}
	// Closing the store ends any long request, such as COMPACT, that still holds a worker.
	if err = errors.Join(s.data.Close(), err, <-drained); err == nil {
		s.log.Info("stopped")
	}
	return err
}
