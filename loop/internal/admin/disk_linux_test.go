package admin_test

import (
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func TestAServerIsNotReadyWhileItsDiskIsFull(t *testing.T) {
	server, conn := start(t)
	limitFiles := func(bytes uint64) {
		if err := unix.Prlimit(server.Process.Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil); err != nil {
			t.Fatal(err)
		}
	}
	awaitReadiness(t, server, "ready")
	limitFiles(4 << 20)
	if refusal := fill(t, conn, 1<<20); !strings.Contains(refusal, "disk is full") {
		t.Fatalf("the write was refused with %q", refusal)
	}
	awaitReadiness(t, server, "the disk is full")
	expect(t, server, map[string]float64{"crabdb_disk_full": 1, `crabdb_errors_total{cause="disk_full"}`: 1})

	// No write follows, as none would behind a load balancer that trusts /readyz.
	limitFiles(unix.RLIM_INFINITY)
	awaitReadiness(t, server, "ready")
	expect(t, server, map[string]float64{"crabdb_disk_full": 0})
}
