package codec_test

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"crabdb/codec"
	"crabdb/internal/seeded"
)

// node is the tree that the flat code must agree with. Nil stands for nothing.
type node struct {
	name     string // within a Map
	kind     codec.Kind
	leaf     []byte
	children []*node
}

var modelNames = []string{"a", "b", ""}

func drawNode(t *rapid.T, depth int) *node {
	kinds := []codec.Kind{codec.Map, codec.List, codec.Map, codec.Int, codec.Null, codec.Link}
	if depth == 0 {
		kinds = kinds[3:]
	}
	n := &node{kind: rapid.SampledFrom(kinds).Draw(t, "kind"), name: rapid.SampledFrom(modelNames).Draw(t, "name")}
	switch n.kind {
	case codec.Int:
		n.leaf = codec.AppendInt(nil, rapid.Int64().Draw(t, "int"))
	case codec.Null:
		n.leaf = codec.AppendNull(nil)
	case codec.Link:
		n.leaf = must(codec.AppendLink(nil, "target"))
	default:
		for range rapid.SampledFrom([]int{2, 3, 1, 0, 10}).Draw(t, "children") {
			n.children = append(n.children, drawNode(t, depth-1))
		}
	}
	return n
}

func (n *node) encode(dst []byte) codec.Object {
	switch {
	case n == nil:
		return dst
	case n.kind == codec.List:
		dst = codec.AppendList(dst, len(n.children))
	case n.kind == codec.Map:
		dst = codec.AppendMap(dst, len(n.children))
	}
	for _, child := range n.children {
		if n.kind == codec.Map {
			dst = must(codec.AppendName(dst, child.name))
		}
		dst = child.encode(dst)
	}
	return append(dst, n.leaf...)
}

// with returns n with child added under a name, unless child is nothing.
func (n *node) with(name string, child *node) *node {
	if child != nil {
		named := *child
		named.name = name
		n.children = append(n.children, &named)
	}
	return n
}

func (n *node) first(name string) int {
	return slices.IndexFunc(n.children, func(c *node) bool { return c.name == name })
}

// modelStep is a name as a string, an index as an int, or nil for a wildcard.
type modelStep any

func drawPath(t *rapid.T) (steps []modelStep, p codec.Path) {
	steps = rapid.SliceOfN(rapid.SampledFrom([]modelStep{nil, "a", nil, "b", "", 0, -1, 2, -3}), 0, 4).Draw(t, "steps")
	text := "$"
	for _, s := range steps {
		if s == nil {
			text += ".*"
		} else {
			text += fmt.Sprintf("[%#v]", s)
		}
	}
	return steps, mustPath(text)
}

func (n *node) picked(s modelStep, i int) bool {
	switch s := s.(type) {
	case string:
		return n.kind == codec.Map && i == n.first(s)
	case int:
		return n.kind == codec.List && (i == s || i == len(n.children)+s)
	default:
		return true
	}
}

// find passes through every link to target, unless that is nil.
func (n *node) find(steps []modelStep, target *node) (found []codec.Object) {
	if len(steps) == 0 {
		return []codec.Object{n.encode(nil)}
	}
	if n.kind == codec.Link && target != nil {
		n = target
	}
	for i, child := range n.children {
		if n.picked(steps[0], i) {
			found = append(found, child.find(steps[1:], target)...)
		}
	}
	return found
}

func (n *node) edit(steps []modelStep, edit func(*node) *node) *node {
	if len(steps) == 0 {
		return edit(n)
	}
	out := &node{kind: n.kind, leaf: n.leaf}
	name, named := steps[0].(string)
	named = named && n.kind == codec.Map
	for i, child := range n.children {
		if n.picked(steps[0], i) {
			out.with(child.name, child.edit(steps[1:], edit))
		} else if !named || child.name != name {
			out.with(child.name, child)
		}
	}
	if named && len(steps) == 1 && n.first(name) < 0 {
		out.with(name, edit(nil))
	}
	return out
}

func (n *node) merge(patch *node) *node {
	if patch.kind != codec.Map {
		return patch
	}
	if n == nil || n.kind != codec.Map {
		n = &node{kind: codec.Map}
	}
	last := map[string]*node{}
	for _, field := range patch.children {
		last[field.name] = field
	}
	out := &node{kind: codec.Map}
	for i, child := range n.children {
		if field := last[child.name]; field == nil {
			out.with(child.name, child)
		} else if field.kind != codec.Null && i == n.first(child.name) {
			out.with(child.name, child.merge(field))
		}
	}
	for _, field := range patch.children {
		if field == last[field.name] && field.kind != codec.Null && n.first(field.name) < 0 {
			out.with(field.name, (*node)(nil).merge(field))
		}
	}
	return out
}

const pathsPerDocument = 20

func TestWalksAgreeWithATree(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		doc, target := drawNode(t, 3), (&node{kind: codec.Map}).with("a", drawNode(t, 2))
		for range pathsPerDocument {
			steps, p := drawPath(t)
			if got, want := slices.Collect(p.Find(doc.encode(nil))), doc.find(steps, nil); fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("%v finds %v in %s; want %v", steps, got, doc.encode(nil), want)
			}
			var got []codec.Object
			var visit func(codec.Object, int) bool
			visit = func(found codec.Object, taken int) bool {
				if taken < p.Len() {
					p.Walk(target.encode(nil), taken, visit)
				} else {
					got = append(got, found)
				}
				return true
			}
			p.Walk(doc.encode(nil), 0, visit)
			if want := doc.find(steps, target); fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("through links, %v finds %v in %s; want %v", steps, got, doc.encode(nil), want)
			}
		}
	})
}

func TestEditsAgreeWithATree(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		doc, value := drawNode(t, 3), drawNode(t, 2)
		for range pathsPerDocument {
			steps, p := drawPath(t)
			check := func(what string, flat codec.Edit, tree func(*node) *node) {
				got := must(p.AppendEdited([]byte("before"), doc.encode(nil), flat))
				if want := doc.edit(steps, tree).encode([]byte("before")); !bytes.Equal(got, want) {
					t.Fatalf("%s at %v in %s gives %x; want %s", what, steps, doc.encode(nil), got[6:], want[6:])
				}
			}
			check("setting", setTo(value.encode(nil)), func(*node) *node { return value })
			check("removing", setTo(nil), func(*node) *node { return nil })
			check("merging", mustMerge(value.encode(nil)), func(old *node) *node { return old.merge(value) })
		}
	})
}
