package transfer

import (
	"context"
	"errors"
	"io"

	"crabdb/client"
	"crabdb/internal/display"
	"crabdb/internal/spool"
)

// Values are fetched in groups. The first is one key, and each is at most twice the
// last, so that large values are noticed before many of them are held at once.
const (
	groupKeys  = 256
	groupBytes = 1 << 20
)

// Export writes the keys that match a glob as JSON Lines, and returns how many. They
// are sorted, so that equal data gives equal files. Each record is one moment's value
// and expiry, but the whole is not: a key that comes or goes meanwhile may be missing.
func Export(ctx context.Context, db *client.Client, match string, out io.Writer, progress func(done, total int)) (int, error) {
	var sorted spool.Sorter
	defer sorted.Close()
	total := 0
	for key, err := range db.Scan(ctx, match) {
		if err == nil {
			err = sorted.Add([]byte(key), 0)
		}
		if err != nil {
			return 0, err
		}
		total++
	}
	e := exporter{db: db, out: out, groupSize: 1}
	var group []string
	done := 0
	err := sorted.Each(func(key []byte, _ uint64) error {
		group = append(group, string(key))
		done++
		if len(group) < e.groupSize && done < total {
			return nil
		}
		progress(done, total)
		err := e.write(ctx, group)
		group = group[:0]
		return err
	})
	return e.written, err
}

type exporter struct {
	db  *client.Client
	out io.Writer

	groupSize int // for the next call of write
	written   int
	line      []byte
	lines     []byte
}

// write fetches and prints one group of keys, and sizes the next by it.
func (e *exporter) write(ctx context.Context, keys []string) error {
	const lasting, absent = -1, -2 // as PEXPIRETIME answers
	results, err := e.db.Transact(ctx, nil, func(b *client.Batch) error {
		for _, key := range keys {
			b.Call("GET", key)
			b.Call("PEXPIRETIME", key)
		}
		return nil
	})
	if _, refused := errors.AsType[client.ServerError](err); refused && len(keys) > 1 { // too much for one reply, perhaps
		if err := e.write(ctx, keys[:len(keys)/2]); err != nil {
			return err
		}
		return e.write(ctx, keys[len(keys)/2:])
	}
	if err != nil {
		return err
	}
	e.lines = e.lines[:0]
	present := 0
	for i, key := range keys {
		r := record{key: []byte(key), value: results[2*i].Value, expiresAt: results[2*i+1].Value.Int()}
		if r.expiresAt == absent {
			continue
		}
		if r.expiresAt == lasting {
			r.expiresAt = never
		}
		e.line = r.appendJSON(e.line[:0])
		e.lines = append(display.AppendEscaped(e.lines, e.line), '\n')
		present++
	}
	if _, err := e.out.Write(e.lines); err != nil {
		return err
	}
	e.written += present
	fit := len(keys) * groupBytes / max(len(e.lines), 1)
	e.groupSize = max(1, min(fit, 2*e.groupSize, groupKeys))
	return nil
}
