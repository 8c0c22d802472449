package cli

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

// runIn runs a shell command, in which crabdb is the binary, and returns its status and both outputs.
func runIn(t *testing.T, dir, command string) (status int, stdout, stderr string) {
	t.Helper()
	path := filepath.Dir(crabtest.Binary(t)) + ":" + os.Getenv("PATH")
	ctx, cancel := context.WithTimeout(t.Context(), crabtest.Patience)
	defer cancel()
	var out, errs bytes.Buffer
	cmd := exec.CommandContext(ctx, "sh", "-c", command)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &out, &errs
	cmd.Env = []string{"PATH=" + path, "GORACE=atexit_sleep_ms=0", "CRABDB_LISTEN=127.0.0.1:0"}
	if err := cmd.Run(); cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return cmd.ProcessState.ExitCode(), out.String(), errs.String()
}

func TestEachRefusalToStartIsOneLineThatTheOperationsPageExplains(t *testing.T) {
	page, err := os.ReadFile("../../docs/operations.md")
	if err != nil {
		t.Fatal(err)
	}
	_, table, _ := strings.Cut(string(page), "## When it refuses to start")
	running, stopped := crabtest.Start(t), crabtest.Start(t)
	stopped.Stop()
	newer := []byte("CRABDB\r\n\x00\x00\x00\x63" + strings.Repeat("\x00", 12))
	newer = binary.BigEndian.AppendUint32(newer, crc32.Checksum(newer, crc32.MakeTable(crc32.Castagnoli)))

	for _, c := range []struct {
		before, flags string
		status        int
		says, remedy  string
	}{
		{"", "--listen :0", 2, "is reachable from other machines, and there is no password", "--password-file"},
		{"export CRABDB_PASSWORD=p", "--no-auth", 2, "--no-auth contradicts the password", "one or the other"},
		{"", "--listen 7227", 2, "is not an address to listen on", "HOST:PORT"},
		{"", "--tls-listen 127.0.0.1:0", 2, "TLS needs --tls-cert and --tls-key", ""},
		{"", "--config absent", 2, "cannot read the config file", "absent"},
		{"echo port=1 >c", "--config c", 2, "unknown key", "--help"},
		{"echo aof-shards=65 >c", "--config c", 2, "must be", "--aof-shards must be from 1 to 64"},
		{"export CRABDB_FSYNC=sometimes", "", 2, "must be", "everysec"},
		{"", "--password-file absent", 1, "reading the password", "absent"},
		{"echo >p", "--password-file p", 1, "is empty", ""},
		{"echo 'secret ' >p", "--password-file p", 1, "has stray white space", "either end"},
		{"(echo '# a note'; echo secret) >p", "--password-file p", 1, "has stray white space", "one line"},
		{"echo >pem", "--tls-listen 127.0.0.1:0 --tls-cert pem --tls-key pem", 1, "loading the TLS certificate", "PEM"},
		{"", "--listen " + running.Addr, 1, "it is in use", "another address"},
		{"echo >file", "--listen unix:file", 1, "the path exists and is not a socket", "move it"},
		{"", "--listen unix:absent/socket", 1, "bind:", "no such file"},
		{"", "--data-dir " + running.Dir, 1, "the directory is locked", "stop that process"},
		{"echo >data", "", 1, "not a directory", "another path"},
		{"ulimit -f 0", "", 1, "the disk is full", "make room"},
		{"ulimit -n 32", "--aof-shards 64", 1, "too many open files", "ulimit -n"},
		{"cp -R " + stopped.Dir + " data; rm data/000001.log", "", 1, "is damaged at offset", "crabdb repair"},
		{"mkdir data; echo a >data/MEMBER", "", 1, "belongs to a member of a cluster", "--node-id"},
		{"mkdir data; cp newer data/MANIFEST", "", 1, "upgrade crabdb", "version 99"},
		{"mkdir data; echo not what it seems >data/0", "", 1, "is named like a file of the original CrabDB", "move it away"},
	} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, "newer"), newer, 0o600); err != nil {
			t.Fatal(err)
		}
		status, out, line := runIn(t, dir, c.before+"\nexec crabdb serve "+c.flags)
		if status != c.status || out != "" || strings.Count(line, "\n") != 1 || !strings.Contains(line, c.says) || !strings.Contains(line, c.remedy) {
			t.Errorf("%+v gives status %d, %q and %q", c, status, out, line)
		}
		_, row, _ := strings.Cut(table, "`"+c.says+"`")
		if _, row, _ = strings.Cut(row, "|"); !strings.HasPrefix(row, fmt.Sprintf(" %d |", c.status)) {
			t.Errorf("docs/operations.md has no row for %q with status %d", c.says, c.status)
		}
	}
}

func TestHelpNamesEveryFlagAndVariableEvenIfTheSettingsAreBad(t *testing.T) {
	status, help, stderr := runIn(t, t.TempDir(), "CRABDB_CONFIG=absent CRABDB_LOOPS=many crabdb serve --help")
	if status != 0 || stderr != "" || strings.Contains(help, "${") {
		t.Fatalf("it gives status %d, %q and:\n%s", status, stderr, help)
	}
	for _, f := range serveFlags(t) {
		if !strings.Contains(help, "  --"+f.Name) || !strings.Contains(help, "($"+f.Envs[0]+")") {
			t.Errorf("the help leaves out --%s or its variable", f.Name)
		}
	}
}

func TestHealthFindsTheAdminPortAsTheServerDoes(t *testing.T) {
	addr := crabtest.Start(t, "--admin-listen", "127.0.0.1:0").Logged("ready", "admin_listen")
	right, wrong := "echo 'admin_listen=\""+addr+"\"' >c; ", "echo 'admin-listen=\"unix:absent\"' >c; "
	for command, want := range map[string]string{
		right + "crabdb health --config c":                                  "0 ready\n",
		right + "CRABDB_CONFIG=c CRABDB_ADMIN_LISTEN= crabdb health":        "0 ready\n",
		wrong + "CRABDB_ADMIN_LISTEN=" + addr + " crabdb health --config c": "0 ready\n",
		wrong + "crabdb health --config c":                                  "1 crabdb: no answer from the admin port at unix:absent: ",
		"echo >c; crabdb health --config c":                                 "1 crabdb: no admin port is named: give --admin-listen",
	} {
		if status, out, stderr := runIn(t, t.TempDir(), command); !strings.HasPrefix(fmt.Sprint(status, " ", out, stderr), want) {
			t.Errorf("%s gives status %d, %q and %q; want %q", command, status, out, stderr, want)
		}
	}
}
