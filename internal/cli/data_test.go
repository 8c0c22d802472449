package cli

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"crabdb/internal/crabtest"
	"crabdb/internal/relay"
)

// TestDataSubcommandsAsAUserRunsThem runs the scripts, which have these commands of ours:
//
//	serve FLAG...          starts a server, and points CRABDB_ADDR at it
//	fault COMMAND FAULT... puts a relay before that server, with these faults planned
//	status N PROGRAM...    runs a program, which must exit with N
//	certificate            writes cert.pem and key.pem, for both ends of a connection
func TestDataSubcommandsAsAUserRunsThem(t *testing.T) {
	path := filepath.Dir(crabtest.Binary(t)) + string(os.PathListSeparator) + os.Getenv("PATH")
	testscript.Run(t, testscript.Params{
		Dir: "testdata/data",
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", path)
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			env.Setenv("CRABDB_ADDR", "unix:no-server-yet")
			env.Values["t"] = env.T()
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"serve": scriptServe, "fault": scriptFault, "status": scriptStatus, "certificate": scriptCertificate,
		},
	})
}

func scriptServe(ts *testscript.TestScript, _ bool, flags []string) {
	server := crabtest.Start(ts.Value("t").(testing.TB), flags...)
	ts.Defer(server.Stop) // before the script's files are removed
	ts.Setenv("SERVER", server.Addr)
	ts.Setenv("CRABDB_ADDR", server.Addr)
	ts.Setenv("TLS_ADDR", server.Logged("ready", "tls_listen"))
}

func scriptFault(ts *testscript.TestScript, _ bool, args []string) {
	network := relay.Start(ts.Value("t").(testing.TB), ts.Getenv("SERVER"))
	var faults []relay.Fault
	for _, fault := range args[1:] {
		faults = append(faults, relay.Fault(strings.TrimPrefix(fault, "none")))
	}
	network.Plan(args[0], faults...)
	ts.Setenv("CRABDB_ADDR", network.Addr)
}

func scriptStatus(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v; want exit status %s", err, args[0])
	}
}
