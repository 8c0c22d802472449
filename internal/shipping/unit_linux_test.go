//go:build interop

package shipping

import (
	"net/http"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
	"crabdb/internal/resptest"
)

func TestInteropSystemdAcceptsTheUnitAndRatesItHardened(t *testing.T) {
	unit := write(t, "crabdb.service", strings.ReplaceAll(shipped(t, "deploy/crabdb.service"), "/usr/local/bin/crabdb", crabtest.Binary(t)))
	// A setting that it does not understand gets a line of output, and no failure.
	if got := run(t, "", "systemd-analyze", "verify", unit); strings.Contains(got, "crabdb") {
		t.Errorf("systemd-analyze verify prints:\n%s", got)
	}
	run(t, "", "systemd-analyze", "security", "--offline=true", "--threshold=15", unit) // of 100, for no protection
}

func TestInteropTheUnitsSettingsStartAGuardedServer(t *testing.T) {
	t.Setenv("CRABDB_CONFIG", write(t, "crabdb.toml", strings.NewReplacer(
		"/etc/crabdb/password", write(t, "password", "secret\n"), ":7228", ":0",
	).Replace(shipped(t, "deploy/crabdb.toml"))))
	server := crabtest.Start(t)
	conn := resptest.Dial(t, "tcp", server.Addr)
	if before, auth := conn.Do("DBSIZE"), conn.Do("AUTH", "secret"); !strings.HasPrefix(before.Text, "NOAUTH") || auth.Text != "OK" {
		t.Errorf("DBSIZE gives %s, and AUTH %s", before, auth)
	}
	if status, _ := server.Admin("/readyz"); status != http.StatusOK {
		t.Errorf("/readyz has status %d", status)
	}
}
