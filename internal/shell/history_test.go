package shell

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/peterh/liner"
)

func TestHistoryKeepsNoPasswordAndIsPrivate(t *testing.T) {
	h := history(filepath.Join(t.TempDir(), "history"))
	want := []string{"get author", "set auth 1", "hello 3"}
	for _, command := range append([]string{
		"auth secret", "AUTH default secret", "\t\"Auth\" secret", "hello 3 auth default secret",
		"config set requirepass secret", " set token secret", "get \x1b[2J",
	}, want...) {
		if err := h.add(command); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := h.load(); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q, %v", got, err)
	}
	if info, err := os.Stat(string(h)); err != nil || info.Mode().Perm() != 0o600 {
		t.Errorf("the file is %v, %v", info, err)
	}
}

func TestHistoryKeepsOnlyTheLatestCommands(t *testing.T) {
	h := history(filepath.Join(t.TempDir(), "history"))
	var all []string
	for i := range 2*liner.HistoryLimit + 1 {
		all = append(all, "get "+strconv.Itoa(i))
	}
	if err := os.WriteFile(string(h), []byte(strings.Join(all, "\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	want := all[liner.HistoryLimit+1:]
	if got, err := h.load(); err != nil || !slices.Equal(got, want) {
		t.Errorf("got %d commands, %v", len(got), err)
	}
	if text, err := os.ReadFile(string(h)); err != nil || string(text) != strings.Join(want, "\n")+"\n" {
		t.Errorf("the file has %d bytes, %v", len(text), err)
	}
}
