package cli

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

// wantRun runs crabdb, and requires its status and some parts of what it prints.
func wantRun(t *testing.T, status int, args []string, parts ...string) {
	t.Helper()
	cmd := exec.Command(crabtest.Binary(t), args...)
	cmd.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%q ended with %v, want status %d:\n%s", args, err, status, out)
	}
	for _, part := range parts {
		if !strings.Contains(string(out), part) {
			t.Fatalf("%q did not print %q:\n%s", args, part, out)
		}
	}
}

// editedLog stores three keys, one a commit group, and then edits the log's one file.
func editedLog(t *testing.T, edit func([]byte) []byte) (dir string, edited []byte) {
	server := crabtest.Start(t, "--aof-shards", "1")
	for _, key := range []string{"first", "second", "third"} {
		wantRun(t, 0, []string{"set", "--addr", server.Addr, key, key + "-value"})
	}
	wantRun(t, 1, []string{"check", server.Dir}, server.Dir+" is in use")
	server.Stop()
	wantRun(t, 0, []string{"check", server.Dir}, "is sound: 1 file, 3 records")

	path := filepath.Join(server.Dir, "000001.log")
	log, err := os.ReadFile(path)
	edited = edit(log)
	if err := errors.Join(err, os.WriteFile(path, edited, 0o600)); err != nil {
		t.Fatal(err)
	}
	return server.Dir, edited
}

func TestADamagedDirectoryIsRefusedCheckedAndRepaired(t *testing.T) {
	for _, c := range []struct{ flag, announced, third string }{
		{"--salvage=false", "also drops 1 intact record", "null"},
		{"--salvage", "salvages 1 intact record", "third-value"},
	} {
		dir, damaged := editedLog(t, func(log []byte) []byte { return bytes.Replace(log, []byte("second-"), []byte("Second-"), 1) })
		wantRun(t, 1, []string{"serve", "--listen", "127.0.0.1:0", "--data-dir", dir}, "000001.log is damaged at offset", "crabdb repair "+dir)
		wantRun(t, 1, []string{"check", dir}, "000001.log: offset", "fails its checksum", "drops 1 commit group", "has 1 fault")
		wantRun(t, 0, []string{"repair", c.flag, dir}, "drops 1 commit group", c.announced, filepath.Join(dir, "damaged-1"))
		if kept, err := os.ReadFile(filepath.Join(dir, "damaged-1", "000001.log")); !bytes.Equal(kept, damaged) {
			t.Fatalf("the damaged file is not kept as it was: %v", err)
		}
		wantRun(t, 0, []string{"repair", dir}, "is sound")

		server := crabtest.Start(t, "--data-dir", dir)
		wantRun(t, 0, []string{"call", "--addr", server.Addr, "MGET", "first", "second"}, "first-value", "null")
		wantRun(t, 0, []string{"get", "--addr", server.Addr, "third"}, c.third)
	}
}

func TestCheckSaysThatATornTailNeedsNoRepair(t *testing.T) {
	dir, _ := editedLog(t, func(log []byte) []byte { return append(log, make([]byte, 100)...) })
	wantRun(t, 1, []string{"check", dir}, "a torn tail of 100 bytes", "drops nothing", "next start")
	crabtest.Start(t, "--data-dir", dir).Stop()
	wantRun(t, 0, []string{"check", dir}, "is sound")
}

func TestCheckAndRepairLeaveOtherDirectoriesAlone(t *testing.T) {
	dir := t.TempDir()
	for _, command := range []string{"check", "repair"} {
		wantRun(t, 1, []string{command, dir}, "not a CrabDB data directory")
		wantRun(t, 1, []string{command, filepath.Join(dir, "absent")}, "no such file")
	}
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Fatalf("the directory now has %v, %v", entries, err)
	}
}

func TestServeTakesOverTheOriginalsDirectory(t *testing.T) {
	dir := t.TempDir()
	setAToHi := "\x00\x00\x00\x00\x00\x00\x00\x09" + "\x00" + "\x00\x01a" + "\x02\x00\x02hi"
	if err := os.WriteFile(filepath.Join(dir, "0"), []byte(setAToHi), 0o400); err != nil {
		t.Fatal(err)
	}
	wantRun(t, 1, []string{"check", dir}, "`crabdb serve` takes over")
	server := crabtest.Start(t, "--data-dir", dir)
	if !strings.Contains(server.Log(), "took over") {
		t.Fatalf("the server did not say so:\n%s", server.Log())
	}
	wantRun(t, 0, []string{"get", "--addr", server.Addr, "a"}, `"hi"`)
	wantRun(t, 0, []string{"delete", "--addr", server.Addr, "a"})
	server.Kill()
	wantRun(t, 0, []string{"get", "--addr", crabtest.Start(t, "--data-dir", dir).Addr, "a"}, "null")
}
