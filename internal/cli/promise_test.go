package cli

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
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
	for _, line := range promised {
		if !slices.Contains(offered, line) {
			t.Errorf("a release offered this, so it must stay: %s", line)
		}
	}
	all := slices.Compact(slices.Sorted(slices.Values(slices.Concat(promised, offered))))
	switch added := slices.DeleteFunc(slices.Clone(all), func(line string) bool { return slices.Contains(promised, line) }); {
	case len(added) == 0:
	case *updateReference:
		if err := os.WriteFile(path, []byte(strings.Join(all, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	default:
		t.Errorf("these are new. To promise them for good, run this test with -update:\n%s", strings.Join(added, "\n"))
	}
}

func TestPromisedSubcommandsAndFlagsStay(t *testing.T) {
	parser, err := kong.New(new(commands), kong.Name("crabdb"))
	if err != nil {
		t.Fatal(err)
	}
	var offered []string
	var walk func(path string, node *kong.Node)
	walk = func(path string, node *kong.Node) {
		offered = append(offered, path)
		for i, operand := range node.Positional {
			offered = append(offered, fmt.Sprintf("%s operand %d: %s", path, i+1, operand.Name))
		}
		for _, flag := range node.Flags {
			offered = append(offered, path+" --"+flag.Name)
			for value := range strings.FieldsFuncSeq(flag.Enum, func(r rune) bool { return r == ',' }) {
				offered = append(offered, path+" --"+flag.Name+"="+value)
			}
			for _, variable := range flag.Envs {
				offered = append(offered, path+" $"+variable)
			}
		}
		for _, child := range node.Children {
			walk(path+" "+child.Name, child)
		}
	}
	walk("crabdb", parser.Model.Node)
	keepPromises(t, "flags", offered)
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

func TestPromisedGoAPIStays(t *testing.T) {
	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}}={{.Export}}"}
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race") // which is compiled already
	}
	listing, err := exec.Command("go", append(args, "crabdb")...).Output()
	if err != nil {
		t.Fatal(err)
	}
	compiled := map[string]string{}
	for line := range strings.Lines(string(listing)) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), "=")
		compiled[path] = file
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })

	var offered []string
	for path := range compiled {
		if !strings.HasPrefix(path, "crabdb/") || strings.Contains(path, "/internal/") {
			continue
		}
		pkg, err := packages.Import(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				offered = append(offered, describeAPI(pkg.Name()+"."+name, object)...)
			}
		}
	}
	keepPromises(t, "api", offered)
}

// describeAPI gives a line for a declaration, and one for each of its fields and methods.
func describeAPI(name string, object types.Object) (lines []string) {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprint(name, " const ", spellType(object.Type()), " = ", object.Val())}
	case *types.Var, *types.Func:
		return []string{name + " " + spellType(object.Type())}
	}
	if fields, ok := object.Type().Underlying().(*types.Struct); ok {
		lines = append(lines, name+" struct")
		for i := range fields.NumFields() {
			if field := fields.Field(i); field.Exported() {
				lines = append(lines, strings.TrimSpace(name+"."+field.Name()+" "+spellType(field.Type())+" "+fields.Tag(i)))
			}
		}
	} else {
		lines = append(lines, name+" type "+spellType(object.Type().Underlying()))
	}
	for method := range types.NewMethodSet(types.NewPointer(object.Type())).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, name+"."+method.Obj().Name()+" "+spellType(method.Type()))
		}
	}
	return lines
}

// spellType leaves out the names of parameters, which callers do not depend on.
func spellType(t types.Type) string {
	signature, ok := t.(*types.Signature)
	if !ok {
		return types.TypeString(t, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple) string {
		var spelled []string
		for v := range tuple.Variables() {
			spelled = append(spelled, spellType(v.Type()))
		}
		return "(" + strings.Join(spelled, ", ") + ")"
	}
	text := "func" + list(signature.Params())
	if signature.Variadic() {
		text += "..."
	}
	return strings.TrimSuffix(text+" "+list(signature.Results()), " ()")
}
