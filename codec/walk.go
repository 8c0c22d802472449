package codec

import (
	"iter"
)

// Find yields what the path names in o, in stored order. It passes through no link.
func (p *Path) Find(o Object) iter.Seq[Object] {
	return func(yield func(Object) bool) {
		p.Walk(o, 0, func(found Object, taken int) bool { return taken < p.len || yield(found) })
	}
}

// Walk takes the path's steps from number from on, starting at o, and calls visit
// in stored order until it returns false. With taken equal to [Path.Len], found is
// something that the path names. With less, found is a Link that stands in the way:
// to pass through it, visit calls Walk with the link's target and taken.
//
// Walk reads each byte of o at most once, and allocates nothing.
func (p *Path) Walk(o Object, from int, visit func(found Object, taken int) bool) {
	if len(o) == 0 {
		o = Object{byte(Null)}
	}
	if from == p.len {
		visit(o, from)
		return
	}
	p.walk(o, 0, from, false, visit)
}

// walkOver is what walk returns in place of an offset once nothing more is to be visited.
const walkOver = -1

// walk returns the end of the object at o[at]. Only an enclosing wildcard has a use
// for that, so without one the walk is over as soon as its one way has been taken.
func (p *Path) walk(o Object, at, taken int, inWildcard bool, visit func(Object, int) bool) int {
	kind := o[at:].Kind()
	if taken == p.len || kind == Link {
		end := skip(o, at)
		if !visit(o[at:end:end], taken) {
			return walkOver
		}
		return end
	}
	s := p.step(taken)
	if !s.enters(kind) {
		return skip(o, at)
	}
	n, at := header(o, at)
	searching := true
	for i := 0; i < n && at != walkOver; i++ {
		var name []byte
		if kind == Map {
			name, at = fieldName(o, at)
		}
		switch {
		case !searching || !s.picks(name, i, n):
			at = skip(o, at)
		case s.kind == wildcard:
			at = p.walk(o, at, taken+1, true, visit)
		case inWildcard:
			at, searching = p.walk(o, at, taken+1, true, visit), false
		default:
			p.walk(o, at, taken+1, false, visit)
			return walkOver
		}
	}
	return at
}
