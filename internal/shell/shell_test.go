package shell

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"crabdb/client"
	"crabdb/internal/crabtest"
	"crabdb/internal/relay"
)

// typist enters lines as a terminal does, going on after every error.
type typist struct {
	*Shell
	t   *testing.T
	out strings.Builder
}

func connect(t *testing.T, addr string) *typist {
	ty := &typist{t: t}
	ty.Shell = New(client.Dialer{}, addr, &ty.out)
	t.Cleanup(ty.Close)
	if err := ty.Connect(t.Context()); err != nil {
		t.Fatal(err)
	}
	return ty
}

// enter returns what the last line gave.
func (ty *typist) enter(lines ...string) (printed string, err error) {
	for _, line := range lines {
		ty.out.Reset()
		words, _ := splitLines(line)
		err = ty.run(ty.t.Context(), words)
	}
	return strings.TrimSpace(ty.out.String()), err
}

func TestAScriptMeansTheSameWhateverEndsItsLines(t *testing.T) {
	ty := connect(t, crabtest.Start(t).Addr)
	for _, end := range []string{"\n", "\r\n", "\r"} {
		ty.out.Reset()
		script := strings.ReplaceAll("# a note\nset a [1,\n2]\n\nnonsense\nget a\n", "\n", end)
		err := ty.Script(t.Context(), strings.NewReader(script), &ty.out)
		if want := "\"OK\"\nline 5: unknown command \"NONSENSE\"; type help for a list\n[1,2]\n"; ty.out.String() != want {
			t.Errorf("with %q it prints %q, %v", end, &ty.out, err)
		}
	}
}

func TestALostConnectionSpoilsTheTransactionAndNothingElse(t *testing.T) {
	network := relay.Start(t, crabtest.Start(t).Addr)
	ty := connect(t, network.Addr)
	for _, c := range []struct {
		lost  string
		lines []string
	}{
		{"INCR", []string{"multi", "set a 1", "incr b", "set c 1", "exec"}},
		{"MULTI", []string{"multi", "set a 1", "exec"}},
		{"WATCH", []string{"watch a", "multi", "set a 1", "exec"}},
		{"GET", []string{"watch a", "get a", "multi", "set a 1", "exec"}},
	} {
		network.Plan(c.lost, relay.LoseReply)
		if printed, err := ty.enter(c.lines...); !errors.Is(err, errSpoiled) {
			t.Errorf("%q gave %s, %v", c.lines, printed, err)
		}
		if printed, err := ty.enter("multi", "dbsize", "exec"); printed != "[0]" || err != nil {
			t.Errorf("after %q, the size is %s, %v", c.lines, printed, err)
		}
	}
}

func TestARefusedWatchSpoilsTheTransactionThatItWasToGuard(t *testing.T) {
	network := relay.Start(t, crabtest.Start(t).Addr)
	network.Plan("WATCH", "NOTAPPLIED no leader")
	if printed, err := connect(t, network.Addr).enter("watch a", "multi", "set a 1", "exec"); !errors.Is(err, errSpoiled) {
		t.Errorf("got %s, %v", printed, err)
	}
}

func TestAConnectionThatClosedWhileIdleIsReplacedUnseen(t *testing.T) {
	ty := connect(t, crabtest.Start(t).Addr)
	if _, err := ty.server.db.Call(t.Context(), "QUIT"); err != nil {
		t.Fatal(err)
	}
	crabtest.Eventually(t, "the client sees the close", func() bool {
		_, err := ty.server.db.Call(t.Context(), "PING")
		return errors.Is(err, client.ErrNotApplied)
	})
	if printed, err := ty.enter("incr n"); printed != "1" || err != nil {
		t.Errorf("got %s, %v", printed, err)
	}
}

func TestATransactionThatFailedInAnyWayIsAnError(t *testing.T) {
	ty := connect(t, crabtest.Start(t).Addr)
	for want, lines := range map[string][]string{
		"a watched key changed":                          {"watch k", "set k 1", "multi", "exec"},
		"command 2 of the transaction failed: WRONGTYPE": {"multi", "set k []", "incr k", "exec"},
	} {
		if _, err := ty.enter(lines...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v", lines, err)
		}
	}
}

func TestTabCompletesTheServersCommandsAndKeys(t *testing.T) {
	ty := connect(t, crabtest.Start(t).Addr)
	if _, err := ty.enter(`mset user:1 1 user:2 2 "user:\u001b" 3 u*x 4 post 5`); err != nil {
		t.Fatal(err)
	}
	commands := ty.commandNames(t.Context())
	for typed, want := range map[string][]string{
		"resol":       {"resolve "},
		"JSON.ARR":    {"JSON.ARRAPPEND ", "JSON.ARRLEN "},
		"exi":         {"exists ", "exit "},
		"help mset":   {"help mset ", "help msetnx "},
		"link a user": {"link a user:1", "link a user:2"},
		"get u*":      {"get u*x"},
		"get absent":  nil,
	} {
		head, got := ty.complete(t.Context(), commands, typed)
		for i := range got {
			got[i] = head + got[i]
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q gave %q; want %q", typed, got, want)
		}
	}
	_, _ = ty.enter("multi")
	ty.complete(t.Context(), commands, "get u")
	if printed, err := ty.enter("exec"); printed != "[]" || err != nil {
		t.Errorf("completing inside a transaction left it as %s, %v", printed, err)
	}
}
