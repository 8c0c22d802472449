//go:build interop

package shipping

import (
	"context"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"crabdb/internal/crabtest"
)

// A stand-in for crabdb does here, since the real one would take the script's fixed ports.
func TestInteropTheLocalClusterOutlivesAKilledNodeButNotAFailedOne(t *testing.T) {
	for nodes, want := range map[string]string{
		"a) exit 1 ;; *) exec sleep 600 ;;":             "node a has failed",
		"a) kill -9 $$ ;; b) exit 0 ;; c) exec sleep 1": "all three nodes have ended",
	} {
		standIn := write(t, "crabdb", "#!/bin/sh\ncase $3 in "+nodes+"\nesac\n")
		must(t, os.Chmod(standIn, 0o700))
		ctx, cancel := context.WithTimeout(t.Context(), crabtest.Patience)
		cmd := exec.CommandContext(ctx, repository+"/deploy/cluster.sh", standIn)
		cmd.WaitDelay = time.Second
		out, err := cmd.CombinedOutput()
		cancel()
		if cmd.ProcessState.ExitCode() != 1 || !strings.Contains(string(out), want) {
			t.Errorf("with %q it ends with %v, and prints:\n%s", nodes, err, out)
		}
	}
}
