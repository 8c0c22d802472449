//go:build interop

package shell

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

func TestInteropTheShellWorksInTmux(t *testing.T) {
	dir := t.TempDir()
	t.Chdir(dir) // which keeps the path of tmux's socket short
	if err := os.WriteFile("password", []byte("sesame"), 0o600); err != nil {
		t.Fatal(err)
	}
	server := crabtest.Start(t, "--password-file", filepath.Join(dir, "password"))
	tmux := func(args ...string) string {
		t.Helper()
		out, err := exec.Command("tmux", append([]string{"-S", "tmux", "-f", os.DevNull}, args...)...).CombinedOutput()
		if err != nil {
			t.Fatalf("tmux %q: %v: %s", args, err, out)
		}
		return string(out)
	}
	tmux("new-session", "-d", "-x", "80", "-y", "50", "sh", "-c", `unset NO_COLOR; "$@"; echo status $?; cat`, "sh",
		crabtest.Binary(t), "shell", "--addr", server.Addr, "--history", "history")
	defer tmux("kill-server")
	press := func(screenEnd string, keys ...string) {
		t.Helper()
		tmux(append([]string{"send-keys"}, keys...)...)
		crabtest.Eventually(t, "the screen ends with "+screenEnd, func() bool {
			return strings.HasSuffix(strings.TrimSpace(tmux("capture-pane", "-p")), screenEnd)
		})
	}

	press("Password:")
	press("crabdb>", "sesame", "Enter")
	press("...>", `set user:1 {"name":`, "Enter")
	press("\"OK\"\ncrabdb>", `"Ada\u001b[2J"}`, "Enter")
	press("crabdb> resolve user:1", "resol", "Tab", "u", "Tab")
	press(`{"name": "Ada\u001b[2J"}`+"\ncrabdb>", "Enter")
	if screen := tmux("capture-pane", "-p", "-e"); !strings.Contains(screen, "\x1b[36m\"name\"") || strings.Contains(screen, "sesame") {
		t.Errorf("the screen is %q", screen)
	}
	press("\"OK\"\ncrabdb>", "auth sesame", "Enter")
	press("crabdb> resolve user:1", "Up")
	press("^C\ncrabdb>", "C-c")
	press("for a list\ncrabdb>", "atuh sesame", "Enter")
	press("status 0", "C-d")

	const want = `set user:1 {"name": "Ada\u001b[2J"}` + "\nresolve user:1\n"
	if got, err := os.ReadFile("history"); string(got) != want || err != nil {
		t.Errorf("the history is %q, %v", got, err)
	}
}
