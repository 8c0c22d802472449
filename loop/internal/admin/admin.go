// Package admin is the HTTP port for monitoring: metrics, health, readiness and profiles.
package admin

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"crabdb/loop/internal/command"
)

// maxConnections keeps this port within the descriptors reserved for it.
const maxConnections = 32

// Subject is what the port reports on.
type Subject struct {
	*command.Server
	Queued func() int // jobs that wait for a worker
}

// Server serves the port. Attach and Detach do nothing on a nil *Server, which stands for no port.
type Server struct {
	http     http.Server
	subject  atomic.Pointer[Subject] // nil during recovery
	stopping atomic.Bool
}

// Start serves l in the background.
func Start(l net.Listener, profiles bool, log *slog.Logger) *Server {
	s := new(Server)
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{s})

	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{DisableCompression: true}))
	routes.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "alive") })
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if err := s.readiness(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
		} else {
			fmt.Fprintln(w, "ready")
		}
	})
	if profiles {
		routes.HandleFunc("GET /debug/pprof/", pprof.Index)
		routes.HandleFunc("GET /debug/pprof/profile", pprof.Profile)
		routes.HandleFunc("GET /debug/pprof/trace", pprof.Trace)
	}
	s.http = http.Server{
		Handler: routes, ReadTimeout: 5 * time.Second, WriteTimeout: 30 * time.Second, IdleTimeout: 30 * time.Second, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(complaints{log.Handler()}, slog.LevelWarn),
	}
	go func() {
		if err := s.http.Serve(netutil.LimitListener(l, maxConnections)); !errors.Is(err, http.ErrServerClosed) {
			log.Error("the admin port failed", "error", err)
		}
	}()
	return s
}

// Attach says that recovery is over.
func (s *Server) Attach(subject *Subject) {
	if s != nil {
		s.subject.Store(subject)
	}
}

// Detach says that the server is stopping.
func (s *Server) Detach() {
	if s != nil {
		s.stopping.Store(true)
	}
}

// Close closes the port and its connections.
func (s *Server) Close() { _ = s.http.Close() } // a listener has nothing to lose

// readiness says why the server would not take a write.
func (s *Server) readiness() error {
	subject := s.subject.Load()
	switch {
	case subject == nil:
		return errors.New("recovering")
	case s.stopping.Load():
		return errors.New("stopping")
	}
	switch stats := subject.Store.Stats(); {
	case stats.DiskFull:
		return errors.New("the disk is full")
	case stats.MemoryFull:
		return errors.New("--max-memory is reached")
	case subject.Cluster != nil:
		return subject.Cluster.Ready()
	}
	return nil
}
