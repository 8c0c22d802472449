package backup

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"crabdb/client"
	"crabdb/internal/crabtest"
)

func TestMain(m *testing.M) { crabtest.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func dial(t *testing.T, server *crabtest.Server) *client.Client {
	t.Helper()
	db, err := client.Dial(t.Context(), server.Addr)
	check(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func dialConn(t *testing.T, server *crabtest.Server) *client.Conn {
	t.Helper()
	conn, err := client.Dialer{}.DialConn(t.Context(), server.Addr)
	check(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

const keys = 2000

// startFilled starts a server with enough data for a backup to take several chunks.
func startFilled(t *testing.T) *crabtest.Server {
	server := crabtest.Start(t)
	var b client.Batch
	for i := range keys {
		b.Set(fmt.Sprint("ballast", i), make([]byte, 3000))
	}
	_, err := dial(t, server).Run(t.Context(), &b)
	check(t, err)
	return server
}

func TestABackupIsOfOneMomentWhileWritesGoOn(t *testing.T) {
	server, dir := startFilled(t), t.TempDir()
	writer, rounds := dial(t, server), int64(0)
	var counters []any
	for i := range keys {
		counters = append(counters, fmt.Sprint("counter", i))
	}
	_, err := Take(t.Context(), dialConn(t, server), dir, func(int64) {
		_, err := writer.Transact(t.Context(), nil, func(b *client.Batch) error {
			for _, counter := range counters {
				b.Call("INCR", counter)
			}
			return nil
		})
		check(t, err)
		rounds++
	})
	check(t, err)

	restored := dial(t, crabtest.Start(t, "--data-dir", dir))
	values, err := restored.Call(t.Context(), "MGET", counters...)
	check(t, err)
	seen := map[int64]int{}
	for _, value := range values.Items() {
		seen[value.Int()]++
	}
	if len(seen) != 1 || seen[0] > 0 || seen[1] > 0 {
		t.Errorf("after %d rounds, the counters' values occur this often: %v", rounds, seen)
	}
	if size, err := restored.Call(t.Context(), "DBSIZE"); size.Int() != 2*keys || err != nil {
		t.Errorf("the backup has %s keys, %v", size, err)
	}
}

func TestABackupThatIsCutShortLeavesNothing(t *testing.T) {
	server := startFilled(t)
	ctx, interrupt := context.WithCancel(t.Context())
	for _, c := range []struct {
		ctx context.Context
		cut func()
	}{{ctx, interrupt}, {t.Context(), server.Kill}} {
		parent := t.TempDir()
		dir := filepath.Join(parent, "copy")
		_, err := Take(c.ctx, dialConn(t, server), dir, func(int64) {
			if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) {
				t.Errorf("the destination is there too soon: %v", err)
			}
			c.cut()
		})
		if left, _ := os.ReadDir(parent); err == nil || len(left) > 0 {
			t.Errorf("got %v, and left %v", err, left)
		}
	}
}

func TestADestinationThatCannotBeReplacedIsRefusedFirst(t *testing.T) {
	t.Chdir(t.TempDir())
	if _, err := destination("."); err == nil || !strings.Contains(err.Error(), "inside it") {
		t.Errorf("the current directory: %v", err)
	}
	check(t, os.WriteFile("file", nil, 0o600))
	for _, dir := range []string{".", "file", "file/copy"} {
		if _, err := destination(dir); err == nil {
			t.Errorf("%s was accepted", dir)
		}
	}
}

func TestABackupMakesTheParentsThatAreMissing(t *testing.T) {
	server, dir := crabtest.Start(t), filepath.Join(t.TempDir(), "a", "b", "copy")
	db := dial(t, server)
	check(t, db.Set(t.Context(), "key", 1))
	_, err := Take(t.Context(), dialConn(t, server), dir, func(int64) {})
	check(t, err)
	if size, err := dial(t, crabtest.Start(t, "--data-dir", dir)).Call(t.Context(), "DBSIZE"); size.Int() != 1 || err != nil {
		t.Errorf("the backup has %s keys, %v", size, err)
	}
}
