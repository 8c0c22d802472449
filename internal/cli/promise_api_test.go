package cli

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
)

func TestPromisedGoAPIStays(t *testing.T) {
	args := []string{"list", "-export", "-deps", "-f", "{{.ImportPath}}={{.Export}}"}
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race") // which is compiled already
	}
	listing, err := exec.Command("go", append(args, "crabdb/...")...).Output()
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
		offered = append(offered, describePackage(pkg)...)
	}
	keepPromises(t, "api", offered)
}

func TestOnlyAChangeThatBreaksACallerBreaksAPromise(t *testing.T) {
	describe := func(source string) []string {
		files := token.NewFileSet()
		file, err := parser.ParseFile(files, "", "package p; "+source, 0)
		if err != nil {
			t.Fatal(err)
		}
		pkg, err := new(types.Config).Check("p", files, []*ast.File{file}, nil)
		if err != nil {
			t.Fatal(err)
		}
		return describePackage(pkg)
	}
	for _, c := range []struct {
		before, after string
		breaks        bool
	}{
		{"func F() {}", "func f() {}", true},
		{"func F(int) {}", "func F(int64) {}", true},
		{"func F(...int) {}", "func F([]int) {}", true},
		{"func F() {}", "func F() error { return nil }", true},
		{"func F[S string | []byte](S) {}", "func F[S string](S) {}", true},
		{"const C = 1", "const C = 2", true},
		{"const C = 1", "var C = 1", true},
		{"type T struct{ A, B int }", "type T struct{ A int }", true},
		{"type T struct{ A int }", "type T struct{ A uint }", true},
		{"type T int; func (T) M() {}", "type T int", true},
		{"type T int; func (T) M() {}", "type T int; func (*T) M() {}", true},
		{"type I interface{ A() }", "type I interface{ A(); B() }", true},
		{"func F(a int) {}", "func F(b int) {}; func G() {}", false},
		{"type T struct{ A, b int }", "type T struct{ A, C int }", false},
		{"type T int; func (*T) M() {}", "type T int; func (T) M() {}", false},
	} {
		if broken := without(describe(c.before), describe(c.after)); c.breaks != (len(broken) > 0) {
			t.Errorf("going from %q to %q breaks %q", c.before, c.after, broken)
		}
	}
}

func describePackage(pkg *types.Package) (lines []string) {
	for _, name := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(name); object.Exported() {
			lines = append(lines, describeAPI(pkg.Name()+"."+name, object)...)
		}
	}
	return lines
}

// describeAPI gives a line for a declaration, and one for each of its fields and methods.
func describeAPI(name string, object types.Object) (lines []string) {
	switch object := object.(type) {
	case *types.Const:
		return []string{fmt.Sprint(name, " const ", spellType(object.Type()), " = ", object.Val().ExactString())}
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
	for method := range types.NewMethodSet(object.Type()).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, name+"."+method.Obj().Name()+" needs no pointer")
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
	text := "func"
	for param := range signature.TypeParams().TypeParams() {
		text += fmt.Sprintf("[%s %s]", param, spellType(param.Constraint().Underlying()))
	}
	text += list(signature.Params())
	if signature.Variadic() {
		text += "..."
	}
	return strings.TrimSuffix(text+" "+list(signature.Results()), " ()")
}
