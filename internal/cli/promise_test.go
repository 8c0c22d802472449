package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"crabdb/client"
	"crabdb/internal/crabtest"
)

// keepPromises fails if a line of a listing is no longer offered. With -update it adds
// what is new to the listing, and still removes nothing.
func keepPromises(t *testing.T, name string, offered []string) {
	t.Helper()
	path := filepath.Join("testdata", "promised", name+".txt")
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	promised := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' })
	for _, line := range without(promised, offered) {
		t.Errorf("a release offered this, so it must stay: %s", line)
	}
	added := without(offered, promised)
	if len(added) == 0 {
		return
	}
	if !*update {
		t.Fatalf("these are new. To promise them for good, run this test with -update:\n%s", strings.Join(added, "\n"))
	}
	all := slices.Sorted(slices.Values(slices.Concat(promised, added)))
	if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
		t.Fatal(err)
	}
}

// without returns the lines that others lacks, sorted and each once.
func without(lines, others []string) []string {
	lines = slices.Compact(slices.Sorted(slices.Values(lines)))
	return slices.DeleteFunc(lines, func(line string) bool { return slices.Contains(others, line) })
}

func TestPromisedSubcommandsAndFlagsStay(t *testing.T) {
	parser, err := kong.New(new(commands), kong.Name("crabdb"))
	if err != nil {
		t.Fatal(err)
	}
	keepPromises(t, "flags", describeSubcommand("crabdb", parser.Model.Node))
}

// describeSubcommand gives a line for each thing that a command line or its environment may hold.
func describeSubcommand(path string, node *kong.Node) []string {
	lines := []string{path}
	for i, operand := range node.Positional {
		line := fmt.Sprintf("%s operand %d: %s", path, i+1, operand.Name)
		lines = append(lines, line)
		if !operand.Required {
			lines = append(lines, line+" may be left out")
		}
		if operand.IsSlice() {
			lines = append(lines, line+" may be repeated")
		}
	}
	for _, flag := range node.Flags {
		line := path + " --" + flag.Name
		lines = append(lines, line)
		if flag.Short != 0 {
			lines = append(lines, fmt.Sprintf("%s is also -%c", line, flag.Short))
		}
		if flag.IsBool() {
			lines = append(lines, line+" needs no value")
		}
		if flag.IsSlice() {
			lines = append(lines, line+" takes a list")
		}
		for value := range strings.FieldsFuncSeq(flag.Enum, func(r rune) bool { return r == ',' }) {
			lines = append(lines, line+"="+value)
		}
		for _, variable := range flag.Envs {
			lines = append(lines, path+" $"+variable)
		}
	}
	for _, child := range node.Children {
		lines = append(lines, describeSubcommand(path+" "+child.Name, child)...)
	}
	return lines
}

func TestPromisedCommandsStay(t *testing.T) {
	db, err := client.Dial(t.Context(), crabtest.Start(t, "--engine", "memory").Addr)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	var docs map[string]struct {
		Subcommands map[string]struct{} `json:"subcommands"`
	}
	reply, err := db.Call(t.Context(), "COMMAND", "DOCS")
	if err == nil {
		err = client.Decode(reply, &docs)
	}
	if err != nil {
		t.Fatal(err)
	}
	var offered []string
	for name, doc := range docs {
		offered = append(offered, name)
		for sub := range doc.Subcommands {
			offered = append(offered, sub)
		}
	}
	keepPromises(t, "commands", offered)
}
