package transfer

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"crabdb/client"
	"crabdb/internal/crabtest"
	"crabdb/internal/relay"
)

func TestMain(m *testing.M) { crabtest.Main(m) }

func dial(t testing.TB, addr string) *client.Client {
	t.Helper()
	db, err := client.Dial(t.Context(), addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { db.Close() })
	return db
}

// numbered returns an export of n keys, whose values are text of these sizes.
func numbered(n int, size func(i int) int) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, `{"key":"%04d","value":"%s"}`+"\n", i, strings.Repeat("v", size(i)))
	}
	return text.String()
}

func load(ctx context.Context, db *client.Client, text string, progress func(int)) (Outcome, error) {
	plan, err := Check(strings.NewReader(text), Options{Format: Detect, Server: AskServer(ctx, db)})
	if err != nil {
		return Outcome{}, err
	}
	defer plan.Close()
	return plan.Load(ctx, db, progress)
}

func wantExport(t *testing.T, db *client.Client, want string) {
	t.Helper()
	var got strings.Builder
	n, err := Export(t.Context(), db, "*", &got, func(int, int) {})
	if err != nil || got.String() != want || n != strings.Count(want, "\n") {
		t.Errorf("exported %d keys in %d bytes, %v; want %d bytes", n, got.Len(), err, len(want))
	}
}

func TestValuesOfVeryDifferentSizesPassAServerWithALowLimit(t *testing.T) {
	const limit = 64 << 10
	db := dial(t, crabtest.Start(t, "--max-request", "64KiB").Addr)
	text := numbered(2600, func(i int) int { return i / 2500 * (limit - 100) })
	if outcome, err := load(t.Context(), db, text, func(int) {}); err != nil || outcome.Imported != 2600 {
		t.Fatalf("%v, %v", outcome, err)
	}
	wantExport(t, db, text)
}

func TestAnExportAsksForLessWhenAReplyWouldBeTooLarge(t *testing.T) {
	network := relay.Start(t, crabtest.Start(t).Addr)
	db := dial(t, network.Addr)
	text := numbered(10, func(int) int { return 1 })
	if _, err := load(t.Context(), db, text, func(int) {}); err != nil {
		t.Fatal(err)
	}
	network.Plan("GET", relay.None, relay.None, relay.None, "ERR too large")
	wantExport(t, db, text)
}

func TestAFailedImportSaysExactlyWhatItWrote(t *testing.T) {
	small := func(int) int { return 1 }
	for _, c := range []struct {
		command string
		fault   relay.Fault
		written int
		want    string
	}{
		{"EXEC", "OOM no room", 1000, `OOM no room; imported 1000 keys: all before the key "1000" on line 1001, and none from there on`},
		{"EXEC", relay.LoseReply, 2000, `imported 1000 keys: all before the key "1000" on line 1001, and perhaps those up to the key "1999" on line 2000, but no others`},
	} {
		server := crabtest.Start(t)
		network := relay.Start(t, server.Addr)
		network.Plan(c.command, relay.None, c.fault)
		_, err := load(t.Context(), dial(t, network.Addr), numbered(3500, small), func(int) {})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v; want %s", err, c.want)
		}
		wantExport(t, dial(t, server.Addr), numbered(c.written, small))
	}
}

func TestAnImportThatFillsTheServerStopsAtAKnownRecord(t *testing.T) {
	db := dial(t, crabtest.Start(t, "--max-memory", "16MiB").Addr)
	large := func(int) int { return 50_000 }
	outcome, err := load(t.Context(), db, numbered(400, large), func(int) {})
	if !errors.Is(err, client.ErrOutOfMemory) || !strings.HasSuffix(err.Error(), "none from there on") {
		t.Errorf("got %v", err)
	}
	wantExport(t, db, numbered(outcome.Imported, large))
}

func TestAnInterruptedImportLeavesNoDoubt(t *testing.T) {
	db := dial(t, crabtest.Start(t).Addr)
	small := func(int) int { return 1 }
	ctx, interrupt := context.WithCancel(t.Context())
	outcome, err := load(ctx, db, numbered(5000, small), func(int) { interrupt() })
	if !errors.Is(err, context.Canceled) || !strings.HasSuffix(err.Error(), "none from there on") {
		t.Errorf("got %v", err)
	}
	wantExport(t, db, numbered(outcome.Imported, small))
}
