package admin_test

import (
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

// expect waits for samples to have these values: a reply may overtake the counting of it.
func expect(t *testing.T, server *crabtest.Server, want map[string]float64) {
	t.Helper()
	var wrong []string
	defer func() {
		if wrong != nil {
			t.Log(strings.Join(wrong, "\n"))
		}
	}()
	crabtest.Eventually(t, "the metrics are right", func() bool {
		samples := server.Metrics()
		wrong = nil
		for name, value := range want {
			if got, ok := samples[name]; !ok || got != value {
				wrong = append(wrong, fmt.Sprintf("%s is %v (present: %t); want %v", name, got, ok, value))
			}
		}
		return wrong == nil
	})
}

func TestRequestsAreCountedAlikeInTheClearAndUnderTLS(t *testing.T) {
	const (
		requests = "GET a\r\nAUTH wrong\r\nAUTH hunter2\r\nSET a one\r\nGET a\r\nGET a\r\nGET b\r\nHGET a f\r\nNOSUCH\r\nCLIENT ID\r\n*-5x\r\n"
		answered = 10 // and the last, which is no request
	)
	t.Setenv("CRABDB_PASSWORD", "hunter2")
	authority := crabtest.NewAuthority(t)
	for _, port := range []string{"listen", "tls_listen"} {
		t.Run(port, func(t *testing.T) {
			server := crabtest.Start(t, append(authority.Issue("server").ServerFlags(), "--admin-listen", "127.0.0.1:0")...)
			began := time.Now()
			conn, err := net.Dial("tcp", server.Logged("ready", port))
			if err != nil {
				t.Fatal(err)
			}
			if port == "tls_listen" {
				conn = tls.Client(conn, authority.ClientConfig())
			}
			defer conn.Close()
			if _, err := io.WriteString(conn, requests); err != nil {
				t.Fatal(err)
			}
			replies, err := io.ReadAll(conn)
			if err != nil {
				t.Fatal(err)
			}
			_ = conn.Close() // the server has finished with it
			expect(t, server, map[string]float64{
				"crabdb_received_bytes_total": float64(len(requests)), "crabdb_sent_bytes_total": float64(len(replies)),
				"crabdb_connections_accepted_total": 1, "crabdb_connections": 0, "crabdb_buffer_bytes": 0,
				`crabdb_commands_total{command="get"}`: 4, `crabdb_commands_total{command="set"}`: 1, `crabdb_commands_total{command="client id"}`: 1,
				`crabdb_errors_total{cause="auth"}`: 2, `crabdb_errors_total{cause="wrong_type"}`: 1, `crabdb_errors_total{cause="request"}`: 1,
				`crabdb_errors_total{cause="malformed"}`: 1, `crabdb_errors_total{cause="internal"}`: 0,
				"crabdb_keyspace_hits_total": 2, "crabdb_keyspace_misses_total": 1, "crabdb_keys": 1,
			})
			samples := server.Metrics()
			count, sum := samples["crabdb_request_duration_seconds_count"], samples["crabdb_request_duration_seconds_sum"]
			if count < answered || count > answered+1 || sum <= 0 || sum > count*time.Since(began).Seconds() {
				t.Errorf("%v requests took %v s in all", count, sum)
			}
			if _, page := server.Admin("/metrics"); strings.Contains(page, "hunter2") || strings.Contains(strings.ToLower(page), "nosuch") {
				t.Error("a client's text is in the metrics")
			}
		})
	}
}

func TestConnectionsAreCountedAsTheyComeAndGo(t *testing.T) {
	server, first := start(t, "--max-connections", "2", "--max-buffers", "5MiB")
	first.Do("PING")
	id := resptest.Dial(t, "tcp", server.Addr).Do("CLIENT", "ID").Text
	if reply := resptest.Dial(t, "tcp", server.Addr).Do("PING"); reply.Type != '-' {
		t.Fatalf("a third connection gets %s", reply)
	}
	expect(t, server, map[string]float64{
		"crabdb_connections": 2, "crabdb_connections_limit": 2, "crabdb_buffer_limit_bytes": 5 << 20,
		"crabdb_connections_accepted_total": 2, "crabdb_connections_rejected_total": 1,
	})
	first.Do("CLIENT", "KILL", "ID", id)
	expect(t, server, map[string]float64{
		"crabdb_connections": 1, `crabdb_connections_dropped_total{reason="killed"}`: 1, `crabdb_connections_dropped_total{reason="idle"}`: 0,
	})
}

func TestATLSHandshakeThatNeverEndsCountsAsADroppedConnection(t *testing.T) {
	server, _ := start(t, crabtest.NewAuthority(t).Issue("server").ServerFlags()...)
	resptest.Dial(t, "tcp", server.Logged("ready", "tls_listen"))
	expect(t, server, map[string]float64{`crabdb_connections_dropped_total{reason="unauthenticated"}`: 1, "crabdb_connections": 1})
}

func TestJobsAreCountedWhereTheyRun(t *testing.T) {
	for dispatch, onLoop := range map[string]float64{"auto": 5, "pool": 0} {
		server, conn := start(t, "--dispatch", dispatch)
		for range 5 {
			conn.Do("PING")
		}
		expect(t, server, map[string]float64{
			`crabdb_jobs_total{place="loop"}`: onLoop, `crabdb_jobs_total{place="pool"}`: 5 - onLoop, "crabdb_pool_queued_jobs": 0,
			"crabdb_request_duration_seconds_count": 5, `crabdb_request_duration_seconds_bucket{le="+Inf"}`: 5,
		})
	}
}

func TestTheLogsMetricsAgreeWithItsFiles(t *testing.T) {
	const writes, size = 20, 10_000
	server, conn := start(t, "--fsync", "always")
	for i := range writes {
		conn.Do("SET", strconv.Itoa(i%2), strings.Repeat("v", size))
	}
	expect(t, server, map[string]float64{"crabdb_log_group_bytes_count": writes, "crabdb_keys": 2, "crabdb_compactions_total": 0})
	within := func(name string, least, most float64) {
		t.Helper()
		if got := server.Metrics()[name]; got < least || got > most {
			t.Errorf("%s is %v; want %v to %v", name, got, least, most)
		}
	}
	within("crabdb_log_group_bytes_sum", writes*size, writes*(size+100))
	within("crabdb_log_sync_duration_seconds_count", writes, 2*writes+5)
	within("crabdb_log_sync_duration_seconds_sum", 1e-9, 600)
	within("crabdb_live_bytes", 2*size, 2*(size+100))
	within("crabdb_memory_bytes", 2*size, 1<<20)
	within("crabdb_disk_bytes", dataBytes(t, server.Dir)-1000, dataBytes(t, server.Dir))

	conn.Do("COMPACT")
	expect(t, server, map[string]float64{"crabdb_compactions_total": 1, "crabdb_compaction_running": 0, "crabdb_compaction_failed": 0})
	within("crabdb_compaction_duration_seconds", 1e-9, 600)
	within("crabdb_disk_bytes", 2*size, min(3*size, dataBytes(t, server.Dir)))
}

// dataBytes returns the size of the data files, without the padding that a log may end in.
func dataBytes(t *testing.T, dir string) (sum float64) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, "0*")) // the pattern is sound
	for _, path := range paths {
		contents, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		const fileHeader, blockHeader, lengthAt, padding = 28, 36, 20, 0xa5
		end := fileHeader
		for end+blockHeader <= len(contents) && contents[end] != padding {
			end += blockHeader + int(binary.BigEndian.Uint32(contents[end+lengthAt:]))
		}
		sum += float64(end)
	}
	return sum
}

func TestExpiryIsCounted(t *testing.T) {
	server, conn := start(t)
	conn.Do("SET", "kept", "v")
	conn.Do("SET", "later", "v", "EX", "100000")
	conn.Do("SET", "soon", "v", "PX", "50")
	expect(t, server, map[string]float64{"crabdb_keys": 2, "crabdb_expiring_keys": 1, "crabdb_expired_keys_total": 1})
}

func TestTheDiskEnginesCacheIsCounted(t *testing.T) {
	writer, conn := start(t)
	conn.Do("SET", "a", strings.Repeat("v", 5000))
	writer.Stop()
	server, conn := start(t, "--engine", "disk", "--data-dir", writer.Dir)
	for range 3 {
		conn.Do("GET", "a")
	}
	expect(t, server, map[string]float64{"crabdb_cache_misses_total": 1, "crabdb_cache_hits_total": 2, "crabdb_keyspace_hits_total": 3, `crabdb_commands_total{command="get"}`: 3})
	if held := server.Metrics()["crabdb_cache_bytes"]; held < 5000 || held > 10_000 {
		t.Errorf("the cache holds %v bytes", held)
	}
}
