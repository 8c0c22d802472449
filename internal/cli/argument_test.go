package cli

import (
	"slices"
	"strings"
	"testing"
)

func parsed(t *testing.T, args ...string) (*commands, error) {
	t.Helper()
	grammar := new(commands)
	_, err := parse(t.Context(), &streams{out: t.Output(), err: t.Output()}, grammar, args)
	return grammar, err
}

func TestKeysAndPathsKeepBytesThatAreNotUTF8(t *testing.T) {
	const latin1 = "caf\xe9"
	t.Setenv("CRABDB_HISTORY", latin1)
	for line, field := range map[string]func(*commands) string{
		"serve --data-dir ?":  func(c *commands) string { return c.Serve.DataDir },
		"backup ?":            func(c *commands) string { return c.Backup.Dir },
		"import - --prefix=?": func(c *commands) string { return c.Import.Prefix },
		"delete a ?":          func(c *commands) string { return c.Delete.Keys[1] },
		"shell":               func(c *commands) string { return *c.Shell.History },
	} {
		got, err := parsed(t, strings.Fields(strings.Replace(line, "?", latin1, 1))...)
		if err != nil {
			t.Errorf("%s: %v", line, err)
		} else if field(got) != latin1 {
			t.Errorf("%s gave %q", line, field(got))
		}
	}
}

func TestANegativeNumberIsAValueAndIsQuotedAsTyped(t *testing.T) {
	if got, err := parsed(t, "call", "incrby", "-1", "-2.5"); err != nil || !slices.Equal(got.Call.Args, []string{"-1", "-2.5"}) {
		t.Errorf("got %q, %v", got.Call.Args, err)
	}
	if _, err := parsed(t, "get", "k", "-5"); err == nil || !strings.Contains(err.Error(), "unexpected argument -5") {
		t.Errorf("got %q", err)
	}
}
