package cli

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"crabdb/loop"
	"crabdb/storage"
)

// serveCmd defines the server's settings once, as flags, environment variables, keys
// of the config file, and the reference page.
type serveCmd struct {
	Config string `env:"CRABDB_CONFIG" placeholder:"FILE" help:"Read settings from this TOML file, whose keys are the names of these flags."`

	Listen         []string      `group:"Network" env:"CRABDB_LISTEN" default:"127.0.0.1:7227" placeholder:"ADDR" help:"Listen on HOST:PORT or unix:PATH; repeatable. Port 0 picks a free one, and none leaves only --tls-listen. The default is ${default}."`
	MaxConnections int           `group:"Network" env:"CRABDB_MAX_CONNECTIONS" placeholder:"N" help:"Refuse connections past this many. The default is the descriptor limit less a reserve."`
	MaxRequest     byteSize      `group:"Network" env:"CRABDB_MAX_REQUEST" default:"64MiB" placeholder:"SIZE" help:"The largest request, stored value and resolved value: 1KiB to 512MiB. The default is ${default}."`
	MaxBuffers     byteSize      `group:"Network" env:"CRABDB_MAX_BUFFERS" placeholder:"SIZE" help:"When all connections' buffers pass this, close those that hold the most. The default is 1GiB, or four times --max-request if that is more."`
	IdleTimeout    time.Duration `group:"Network" env:"CRABDB_IDLE_TIMEOUT" placeholder:"DURATION" help:"Close a connection that has been silent this long."`
	StopTimeout    time.Duration `group:"Network" env:"CRABDB_STOP_TIMEOUT" default:"10s" placeholder:"DURATION" help:"At shutdown, wait this long for clients to take their replies. The default is ${default}."`

	DataDir     string        `group:"Storage" env:"CRABDB_DATA_DIR" default:"./data" placeholder:"DIR" help:"Keep the data here. It is created if absent, and locked while in use. The default is ${default}."`
	Engine      string        `group:"Storage" env:"CRABDB_ENGINE" default:"aof" enum:"aof,disk,memory" placeholder:"aof|disk|memory" help:"Keep values in memory and in the log; in the log behind a cache; or in memory with no files. The default is ${default}."`
	Fsync       string        `group:"Storage" env:"CRABDB_FSYNC" default:"everysec" enum:"always,everysec,never" placeholder:"always|everysec|never" help:"Sync the log before each reply, once a second, or when the kernel chooses. The default is ${default}."`
	AOFShards   int           `group:"Storage" env:"CRABDB_AOF_SHARDS" name:"aof-shards" default:"2" placeholder:"N" help:"The files that the log takes turns over: 1 to 64. The default is ${default}."`
	Compression string        `group:"Storage" env:"CRABDB_COMPRESSION" default:"none" enum:"none,s2,zstd" placeholder:"none|s2|zstd" help:"Compress what is written from now on. The default is ${default}."`
	CacheSize   byteSize      `group:"Storage" env:"CRABDB_CACHE_SIZE" default:"256MiB" placeholder:"SIZE" help:"The disk engine's cache of values. The default is ${default}."`
	MaxMemory   byteSize      `group:"Storage" env:"CRABDB_MAX_MEMORY" placeholder:"SIZE" help:"Refuse writes that would take keys and values past this."`
	DefaultTTL  time.Duration `group:"Storage" env:"CRABDB_DEFAULT_TTL" name:"default-ttl" placeholder:"DURATION" help:"Expire a value that is created or replaced with no expiry of its own."`

	PasswordFile string `group:"Security" env:"CRABDB_PASSWORD_FILE" placeholder:"FILE" help:"Require the password in this file. Without it, CRABDB_PASSWORD is used if set."`
	NoAuth       bool   `group:"Security" env:"CRABDB_NO_AUTH" help:"Allow listening beyond loopback with no password."`
	TLSListen    string `group:"Security" env:"CRABDB_TLS_LISTEN" name:"tls-listen" placeholder:"ADDR" help:"Listen for TLS here."`
	TLSCert      string `group:"Security" env:"CRABDB_TLS_CERT" name:"tls-cert" placeholder:"FILE" help:"The PEM certificate chain. SIGHUP reads the TLS files again."`
	TLSKey       string `group:"Security" env:"CRABDB_TLS_KEY" name:"tls-key" placeholder:"FILE" help:"The certificate's PEM private key."`
	TLSClientCA  string `group:"Security" env:"CRABDB_TLS_CLIENT_CA" name:"tls-client-ca" placeholder:"FILE" help:"Require clients to present a certificate from one of these PEM authorities."`

	NodeID     string   `group:"Replication" env:"CRABDB_NODE_ID" name:"node-id" placeholder:"ID" help:"Run as the member of a cluster that has this name."`
	RaftListen string   `group:"Replication" env:"CRABDB_RAFT_LISTEN" placeholder:"ADDR" help:"Listen for the other members on HOST:PORT. The default is this node's address in --peers."`
	Peers      []string `group:"Replication" env:"CRABDB_PEERS" placeholder:"ID=ADDR" help:"The first members, this one included. Without them, a new node waits for crabdb cluster add."`
	RaftTLS    bool     `group:"Replication" env:"CRABDB_RAFT_TLS" name:"raft-tls" help:"Use TLS between members: each presents --tls-cert, and trusts --tls-client-ca."`

	AdminListen string `group:"Monitoring" env:"CRABDB_ADMIN_LISTEN" placeholder:"ADDR" help:"Serve /metrics, /healthz and /readyz over HTTP here, with no password."`
	Pprof       bool   `group:"Monitoring" env:"CRABDB_PPROF" help:"Serve /debug/pprof on the admin port too."`
	LogLevel    string `group:"Monitoring" env:"CRABDB_LOG_LEVEL" default:"info" enum:"debug,info,warn,error" placeholder:"debug|info|warn|error" help:"The least level to log. The default is ${default}."`
	LogFormat   string `group:"Monitoring" env:"CRABDB_LOG_FORMAT" default:"text" enum:"text,json" placeholder:"text|json" help:"How to write the log, which goes to standard error. The default is ${default}."`

	Loops    int    `group:"Threads" env:"CRABDB_LOOPS" placeholder:"N" help:"Event loops. The default is one fewer than the cores, and at least 1."`
	Workers  int    `group:"Threads" env:"CRABDB_WORKERS" placeholder:"N" help:"Workers for slow requests; each loop has one more for the rest. The default is four a core, and at least 16; in a cluster, 1024."`
	Dispatch string `group:"Threads" env:"CRABDB_DISPATCH" default:"auto" enum:"auto,pool" placeholder:"auto|pool" help:"With auto a loop runs short jobs itself; with pool all go to the workers. The default is ${default}."`
}

func (c *serveCmd) Run(ctx context.Context, std *streams) error {
	if err := c.check(); err != nil {
		return usageError{err}
	}
	password, err := readPassword(c.PasswordFile)
	if err != nil {
		return err
	}
	peers, err := parsePeers(c.Peers)
	if err != nil {
		return usageError{err}
	}
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	signal.Ignore(syscall.SIGPIPE) // the server outlives whatever reads its log

	err = loop.Serve(ctx, loop.Config{
		Listen: slices.DeleteFunc(c.Listen, func(addr string) bool { return addr == "none" }),
		Dir:    c.DataDir,
		Storage: storage.Options{
			Engine: storage.Engine(c.Engine), Fsync: storage.Fsync(c.Fsync), Compression: storage.Compression(c.Compression),
			LogShards: c.AOFShards, CacheSize: int64(c.CacheSize), MaxMemory: int64(c.MaxMemory), MaxValue: int(c.MaxRequest),
			Logger: c.logger(std.err),
		},
		DefaultTTL: c.DefaultTTL,
		Loops:      c.Loops, Workers: c.Workers, PoolOnly: c.Dispatch == "pool",
		MaxConnections: c.MaxConnections, MaxBuffers: int64(c.MaxBuffers), IdleTimeout: c.IdleTimeout, StopTimeout: c.StopTimeout,
		Password: password, NoAuth: c.NoAuth,
		TLSListen: c.TLSListen, TLSCert: c.TLSCert, TLSKey: c.TLSKey, TLSClientCA: c.TLSClientCA, Reload: hangUps,
		NodeID: c.NodeID, RaftListen: c.RaftListen, Peers: peers, RaftTLS: c.RaftTLS,
		AdminListen: c.AdminListen, Pprof: c.Pprof, Version: version,
	})
	if errors.Is(err, loop.ErrConfig) {
		return usageError{err}
	}
	return explainServe(err)
}

// check refuses, in the flags' own terms, values that the server would take for its defaults or refuse later.
func (c *serveCmd) check() error {
	switch {
	case c.MaxRequest < 1<<10 || c.MaxRequest > 512<<20:
		return errors.New("--max-request must be from 1KiB to 512MiB")
	case c.AOFShards < 1 || c.AOFShards > 64:
		return errors.New("--aof-shards must be from 1 to 64")
	case c.CacheSize == 0:
		return errors.New("--cache-size must be above 0")
	case c.DataDir == "":
		return errors.New("--data-dir names no directory")
	}
	return nil
}

func (c *serveCmd) logger(out io.Writer) *slog.Logger {
	var level slog.Level
	_ = level.UnmarshalText([]byte(c.LogLevel)) // the flag allows only valid names
	options := &slog.HandlerOptions{Level: level}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(out, options))
	}
	return slog.New(slog.NewTextHandler(out, options))
}
