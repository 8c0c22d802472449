package loop

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"crabdb/loop/internal/listen"
	"crabdb/storage"
)

// ErrConfig marks the errors that lie in a [Config] itself.
var ErrConfig = errors.New("bad settings")

// Config describes a server. The fields are the flags of crabdb serve, and a zero
// field takes that flag's default, except that there must be an address to listen on.
type Config struct {
	Listen []string // each HOST:PORT or unix:PATH
	Dir    string
	// Storage.MaxValue bounds a request too, and Storage.Logger hears from the whole server.
	Storage    storage.Options
	DefaultTTL time.Duration

	Loops, Workers int
	PoolOnly       bool // no loop runs a job itself
	MaxConnections int
	MaxBuffers     int64 // bytes, for all connections together
	IdleTimeout    time.Duration
	StopTimeout    time.Duration

	Password string
	NoAuth   bool // allows listening beyond loopback with no password

	TLSListen, TLSCert, TLSKey, TLSClientCA string
	// Reload makes the server read its certificates again at each value.
	Reload <-chan os.Signal

	NodeID, RaftListen string
	Peers              map[string]string // the first members, as ID to HOST:PORT
	RaftTLS            bool

	AdminListen string
	Pprof       bool
	Version     string
}

const (
	mostLoops   = 256
	mostWorkers = 4096
	// clusterWorkers is so many because each request holds a worker while it waits for a majority.
	clusterWorkers = 1024
	// reservedDescriptors are for the log, compaction, the admin port, and connections being accepted or refused.
	reservedDescriptors = 256
	// handOff is the input at which a job is worth a worker's core: some hundreds of requests.
	handOff = 16 << 10
)

func (c Config) withDefaults() (Config, error) {
	cores := runtime.GOMAXPROCS(0)
	c.Dir = cmp.Or(c.Dir, "data")
	c.Loops = cmp.Or(c.Loops, min(max(cores-1, 1), mostLoops)) // a core is left for the log, compaction and the workers
	if c.NodeID != "" {
		c.Workers = cmp.Or(c.Workers, clusterWorkers)
		c.RaftListen = cmp.Or(c.RaftListen, c.Peers[c.NodeID])
	}
	c.Workers = cmp.Or(c.Workers, min(max(16, 4*cores), mostWorkers))
	c.MaxConnections = cmp.Or(c.MaxConnections, c.connectionRoom())
	c.MaxBuffers = cmp.Or(c.MaxBuffers, max(1<<30, 4*int64(c.Storage.MaxValue)))
	c.StopTimeout = cmp.Or(c.StopTimeout, 10*time.Second)
	c.Storage.Logger = cmp.Or(c.Storage.Logger, slog.New(slog.DiscardHandler))
	if err := cmp.Or(c.checkNumbers(), c.checkPorts(), c.checkCluster()); err != nil {
		return c, fmt.Errorf("%w: %w", ErrConfig, err)
	}
	return c, nil
}

// connectionRoom returns how many connections the descriptor limit allows for.
func (c Config) connectionRoom() int {
	limit := unix.Rlimit{Cur: 1024}
	_ = unix.Getrlimit(unix.RLIMIT_NOFILE, &limit) // the usual limit will do
	descriptors := int(min(limit.Cur, 1<<30))
	return max(descriptors-reservedDescriptors-2*c.Loops, descriptors/2)
}

func (c Config) checkNumbers() error {
	switch {
	case c.Loops < 1 || c.Loops > mostLoops:
		return fmt.Errorf("--loops must be from 1 to %d", mostLoops)
	case c.Workers < 1 || c.Workers > mostWorkers:
		return fmt.Errorf("--workers must be from 1 to %d", mostWorkers)
	case c.MaxConnections < 1:
		return errors.New("--max-connections must be at least 1")
	case c.MaxBuffers < 1<<20:
		return errors.New("--max-buffers must be at least 1MiB")
	case c.DefaultTTL < 0 || c.IdleTimeout < 0 || c.StopTimeout < 0:
		return errors.New("--default-ttl, --idle-timeout and --stop-timeout cannot be negative")
	}
	return nil
}

func (c Config) checkPorts() error {
	secure := c.TLSListen != ""
	switch {
	case len(c.Listen) == 0 && !secure:
		return errors.New("there is no address to listen on")
	case (secure || c.RaftTLS) && (c.TLSCert == "" || c.TLSKey == ""):
		return errors.New("TLS needs --tls-cert and --tls-key")
	case !secure && !c.RaftTLS && c.TLSCert+c.TLSKey+c.TLSClientCA != "":
		return errors.New("--tls-cert, --tls-key and --tls-client-ca need --tls-listen or --raft-tls")
	case c.Pprof && c.AdminListen == "":
		return errors.New("--pprof needs --admin-listen")
	case c.NoAuth && c.Password != "":
		return errors.New("--no-auth contradicts the password; give one or the other")
	}
	open := slices.Clone(c.Listen)
	if secure && c.TLSClientCA == "" { // a client's certificate is as good as a password
		open = append(open, c.TLSListen)
	}
	for _, addr := range open {
		if err := c.checkExposure(addr); err != nil {
			return err
		}
	}
	return nil
}

// checkExposure refuses a port that other machines could use without a password.
func (c Config) checkExposure(addr string) error {
	local, err := listen.Local(addr)
	if err == nil && !local && c.Password == "" && !c.NoAuth {
		return fmt.Errorf("%s is reachable from other machines, and there is no password: set --password-file or CRABDB_PASSWORD, or give --no-auth", addr)
	}
	return err
}
