package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"crabdb/internal/crabtest"
)

var consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")

// A page's sessions run in order, in one directory and against one server.
func TestTheSessionsOnThePagesPrintWhatTheyShow(t *testing.T) {
	for _, page := range []string{"README.md", "docs/cli.md"} {
		t.Run(page, func(t *testing.T) {
			text, err := os.ReadFile(filepath.Join("../..", page))
			sessions := consoleBlock.FindAllStringSubmatch(string(text), -1)
			if len(sessions) == 0 {
				t.Fatalf("the page has no session: %v", err)
			}
			dir, addr := t.TempDir(), crabtest.Start(t).Addr
			for _, session := range sessions {
				for _, step := range strings.Split("\n"+session[1], "\n$ ")[1:] {
					command, shown, _ := strings.Cut(step, "\n")
					replay(t, dir, addr, strings.TrimPrefix(command, "./"), shown)
				}
			}
		})
	}
}

// replay runs one command of a session. What cat shows is written to its file instead.
func replay(t *testing.T, dir, addr, command, shown string) {
	t.Helper()
	if name, ok := strings.CutPrefix(command, "cat "); ok {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(shown), 0o600); err != nil {
			t.Fatal(err)
		}
		return
	}
	script := command
	if command == "crabdb shell" {
		var typed string
		typed, shown = asPiped(shown)
		script += " <<'END'\n" + typed + "END"
	}
	_, printed, _ := runIn(t, dir, fmt.Sprintf("exec 2>&1; export CRABDB_ADDR=%s; %s", addr, script))
	if strings.TrimSpace(printed) != strings.TrimSpace(shown) {
		t.Errorf("%s prints:\n%s\nThe page shows:\n%s", command, printed, shown)
	}
}

// asPiped divides the shell's screen into what was typed, and the replies as a pipe gets them.
func asPiped(screen string) (typed, replies string) {
	for line := range strings.Lines(screen) {
		var compact bytes.Buffer
		switch prompt, input, _ := strings.Cut(line, "> "); {
		case prompt == "crabdb", prompt == "   ...":
			typed += input
		case strings.HasPrefix(line, "Connected to "):
		case json.Compact(&compact, []byte(line)) == nil:
			replies += compact.String() + "\n"
		default:
			replies += line
		}
	}
	return typed, replies
}
