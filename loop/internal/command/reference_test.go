package command

import (
	flags "flag"
	"fmt"
	"os"
	"strings"
	"testing"
)

var updateReference = flags.Bool("update", false, "rewrite docs/commands.md from the table")

const regenerateReference = "go test ./loop/internal/command -run TestTheReferencePageMatchesTheTable -update"

const referenceIntroduction = `# Commands

<!-- Generated from the command table by: ` + regenerateReference + ` -->

Every command works over native CALL, RESP2, RESP3 and lines typed into nc, with names and keywords in any
letter case. Where Redis has a command, its arguments and replies hold; [compatibility.md](compatibility.md)
lists the differences. Over CALL, values are typed objects and replies have RESP3's shapes.

A command is atomic, for other clients and across a crash, and one that fails changes nothing. SCAN and KEYS
read a piece at a time instead. In the notes, "writes" marks what may change data, "before AUTH" what needs
no password, and "not in MULTI" what a transaction refuses.
`

func referencePage() string {
	var page strings.Builder
	page.WriteString(referenceIntroduction)
	cell := strings.NewReplacer("|", `\|`).Replace
	notes := strings.NewReplacer("readonly", "reads", "write", "writes", "no_auth", "before AUTH", "no_multi", "not in MULTI").Replace
	for i, top := range table {
		if i == 0 || top.group != table[i-1].group {
			fmt.Fprintf(&page, "\n## %s\n\n| Command | What it does | Notes |\n|---|---|---|\n", groups[top.group].heading)
		}
		for _, cmd := range append([]*command{top}, top.subcommands...) {
			usage := cmd.usage() + either(cmd.run == nil, " ...", "")
			fmt.Fprintf(&page, "| `%s` | %s | %s |\n", cell(usage), cell(cmd.summary), notes(strings.Join(cmd.redisFlags(), ", ")))
		}
	}
	return page.String()
}

func TestTheReferencePageMatchesTheTable(t *testing.T) {
	const path = "../../../docs/commands.md"
	want := referencePage()
	if *updateReference {
		if err := os.WriteFile(path, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(path); err != nil || string(got) != want {
		t.Errorf("docs/commands.md is out of date (reading it: %v). From the repository's root, run:\n\t%s", err, regenerateReference)
	}
}
