package trial

import (
	"bufio"
	"errors"
	"fmt"
	"os/exec"
	"strconv"
	"testing"

	"crabdb/client"
	"crabdb/internal/crabtest"
)

func TestTheGoClientAndTheShellGoOnThroughTheLeadersDeath(t *testing.T) {
	t.Parallel()
	leader, followers := plan(t, "a", "b", "c").startAll().roles()
	db, err := client.Dial(t.Context(), followers[0].server.Load().Addr)
	must(t, err)
	defer db.Close()

	shell := exec.Command(crabtest.Binary(t), "shell", "--addr", followers[1].server.Load().Addr)
	typed, err := shell.StdinPipe()
	must(t, err)
	shown, err := shell.StdoutPipe()
	must(t, err)
	shell.Stderr = shell.Stdout
	must(t, shell.Start())
	defer func() {
		typed.Close()
		_ = shell.Wait() // its status is 1 if any command failed
	}()
	lines := bufio.NewScanner(shown)

	// On a loaded machine an election can outlast a request's patience, so a few may fail.
	var byClient, byShell, inDoubt int
	for round := 0; round < 20 || byClient < 15 || byShell < 15; round++ {
		switch round {
		case 5:
			leader.kill()
		case 40:
			t.Fatalf("of %d rounds, the client got through %d and the shell %d", round, byClient, byShell)
		}
		switch _, err := db.Call(t.Context(), "INCR", "by-client"); {
		case err == nil:
			byClient++
		case errors.Is(err, client.ErrUnknownOutcome):
			inDoubt++
		case !errors.Is(err, client.ErrNotApplied):
			t.Fatal(err)
		}
		fmt.Fprintln(typed, "INCR by-shell")
		if !lines.Scan() {
			t.Fatal("the shell has ended")
		}
		if _, err := strconv.Atoi(lines.Text()); err == nil {
			byShell++
		}
	}
	if count, _ := strconv.Atoi(followers[1].do("GET", "by-client")); count < byClient || count > byClient+inDoubt {
		t.Errorf("the count is %d, after %d increments and %d in doubt", count, byClient, inDoubt)
	}
}
