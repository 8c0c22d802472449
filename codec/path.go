package codec

import (
	"bytes"
)

// Path names places in an object by a run of steps. The zero Path is $.
//
//	$                        the whole object
//	.name ["name"] ['name']  a Map's field; the first, should a name repeat
//	[2] [-1]                 a List's item, counted from the start or the end
//	.* [*]                   every item or field
//
// The legacy form leaves out the $, and may leave out the first dot: "a.b" and
// ".a.b" name what "$.a.b" does, and "." what "$" does.
type Path struct {
	first  [8]step // spares most paths an allocation
	more   []step
	len    int
	legacy bool
	wild   bool
}

type step struct {
	name  []byte
	index int
	kind  stepKind
}

type stepKind uint8

const (
	byName stepKind = iota
	byIndex
	wildcard
)

// Len returns the number of steps, which is 0 for the whole object.
func (p *Path) Len() int { return p.len }

// Legacy reports whether the path was written without $.
func (p *Path) Legacy() bool { return p.legacy }

// Wild reports whether the path has a wildcard, and so may name many places.
func (p *Path) Wild() bool { return p.wild }

// EndsInIndex reports whether the last step names one item of a List.
func (p *Path) EndsInIndex() bool { return p.len > 0 && p.step(p.len-1).kind == byIndex }

func (p *Path) step(i int) *step {
	if i < len(p.first) {
		return &p.first[i]
	}
	return &p.more[i-len(p.first)]
}

// enters reports whether s can lead anywhere from an object of this kind.
func (s *step) enters(kind Kind) bool {
	return kind == Map && s.kind != byIndex || kind == List && s.kind != byName
}

// picks reports whether s leads to child i of n, in a container that it enters.
func (s *step) picks(name []byte, i, n int) bool {
	switch s.kind {
	case byName:
		return bytes.Equal(name, s.name)
	case byIndex:
		return s.index == i || s.index == i-n
	default:
		return true
	}
}
