package storage

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"crabdb/storage/internal/format"
)

// Engine says where values live. A directory may move between [EngineAOF] and [EngineDisk].
type Engine string

// The engines.
const (
	EngineAOF    Engine = "aof"    // in memory, and in the log
	EngineDisk   Engine = "disk"   // in the log, behind a cache
	EngineMemory Engine = "memory" // in memory alone: there are no files
)

// Fsync says what a power cut may take. Under every policy, a killed process loses nothing.
type Fsync string

// The sync policies.
const (
	FsyncAlways   Fsync = "always"   // nothing
	FsyncEverySec Fsync = "everysec" // about the last second
	FsyncNever    Fsync = "never"    // whatever the kernel had not written
)

// Compression says how new blocks are stored. Blocks of any kind are always readable.
type Compression string

// The kinds of compression.
const (
	CompressionNone Compression = "none"
	CompressionS2   Compression = "s2"
	CompressionZstd Compression = "zstd"
)

var compressions = map[Compression]format.Compression{
	CompressionNone: format.None, CompressionS2: format.S2, CompressionZstd: format.Zstd,
}

// maxLogShards is far more files than a disk can sync side by side.
const maxLogShards = 64

// Options configure a store. A zero field takes its default, and any field may
// change from one opening of a directory to the next.
type Options struct {
	Engine      Engine      // default [EngineAOF]
	Fsync       Fsync       // default [FsyncEverySec]
	Compression Compression // default [CompressionNone]
	// LogShards is the number of files that the log takes turns over: 1 to 64, default 2.
	LogShards int
	// CacheSize bounds the cache of [EngineDisk], in bytes. The default is 256 MiB.
	CacheSize int64
	// MaxMemory bounds the bytes that keys, values and their table take in memory,
	// the cache aside. The default is no bound.
	MaxMemory int64
	// MaxValue bounds a stored or resolved value: at most 512 MiB, default 64 MiB.
	MaxValue int
	// Clock tells the time by which keys expire. The default is [time.Now].
	Clock func() time.Time
	// Logger hears of background work. The default is silent.
	Logger *slog.Logger
}

func (o Options) withDefaults() (Options, error) {
	o.Engine = cmp.Or(o.Engine, EngineAOF)
	o.Fsync = cmp.Or(o.Fsync, FsyncEverySec)
	o.Compression = cmp.Or(o.Compression, CompressionNone)
	o.LogShards = cmp.Or(o.LogShards, 2)
	o.CacheSize = cmp.Or(o.CacheSize, 256<<20)
	o.MaxValue = cmp.Or(o.MaxValue, 64<<20)
	o.Logger = cmp.Or(o.Logger, slog.New(slog.DiscardHandler))
	if o.Clock == nil {
		o.Clock = time.Now
	}

	_, known := compressions[o.Compression]
	switch {
	case !slices.Contains([]Engine{EngineAOF, EngineDisk, EngineMemory}, o.Engine):
		return o, fmt.Errorf("unknown engine %q: use aof, disk or memory", o.Engine)
	case !slices.Contains([]Fsync{FsyncAlways, FsyncEverySec, FsyncNever}, o.Fsync):
		return o, fmt.Errorf("unknown sync policy %q: use always, everysec or never", o.Fsync)
	case !known:
		return o, fmt.Errorf("unknown compression %q: use none, s2 or zstd", o.Compression)
	case o.LogShards < 1 || o.LogShards > maxLogShards:
		return o, fmt.Errorf("the log takes 1 to %d shards, not %d", maxLogShards, o.LogShards)
	case o.MaxValue < 0 || o.MaxValue > format.MaxValue:
		return o, fmt.Errorf("the limit on a value must be between 1 byte and %d MiB", format.MaxValue>>20)
	case o.CacheSize < 0 || o.MaxMemory < 0:
		return o, fmt.Errorf("a size of %d bytes is negative", min(o.CacheSize, o.MaxMemory))
	}
	return o, nil
}
