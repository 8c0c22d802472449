package codec

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// ErrBadPath is wrapped by every error from [ParsePath].
var ErrBadPath = errors.New("bad path")

// maxSteps bounds the recursion of a walk. It exceeds MaxNesting because a walk
// may go on through links.
const maxSteps = 4096

// ParsePath reads a path, which then points into text.
func ParsePath(text []byte) (p Path, err error) {
	rest, rooted := bytes.CutPrefix(text, []byte("$"))
	p.legacy = !rooted
	switch {
	case len(text) == 0:
		return Path{}, fmt.Errorf("%w: it is empty; $ is the whole value", ErrBadPath)
	case string(text) == ".":
		return p, nil
	}
	for len(rest) > 0 {
		s, after, fault := cutStep(rest, p.legacy && p.len == 0)
		if p.len == maxSteps {
			fault = "more than 4,096 steps are not supported"
		}
		if fault != "" {
			return Path{}, fmt.Errorf("%w %.80q at offset %d: %s", ErrBadPath, text, len(text)-len(rest), fault)
		}
		if p.len < len(p.first) {
			p.first[p.len] = s
		} else {
			p.more = append(p.more, s)
		}
		p.len++
		p.wild = p.wild || s.kind == wildcard
		rest = after
	}
	return p, nil
}

// pathFault says what is wrong with a step, or is empty.
type pathFault string

const (
	unsupported = ` not supported; use .name, ["name"], [2], [-1], .* or [*]`

	faultDescent  pathFault = "JSONPath's recursive descent is" + unsupported
	faultFilter   pathFault = "JSONPath's filters and expressions are" + unsupported
	faultSlice    pathFault = "JSONPath's slices are" + unsupported
	faultUnion    pathFault = "JSONPath's unions are" + unsupported
	faultUnclosed pathFault = "a bracket or a quote is not closed"
)

func cutStep(b []byte, dotOptional bool) (step, []byte, pathFault) {
	b, dotted := bytes.CutPrefix(b, []byte("."))
	switch {
	case len(b) == 0:
		return step{}, nil, "a name must follow the dot"
	case b[0] == '.':
		return step{}, nil, faultDescent
	case b[0] == '[':
		return cutBracketed(b[1:])
	case !dotted && !dotOptional:
		return step{}, nil, "a step starts with . or ["
	}
	end := bytes.IndexAny(b, ".[")
	if end < 0 {
		end = len(b)
	}
	switch name := b[:end]; {
	case string(name) == "*":
		return step{kind: wildcard}, b[end:], ""
	case bytes.ContainsAny(name, "()"):
		return step{}, nil, faultFilter
	case bytes.ContainsAny(name, " \t\r\n]*?,'\"=<>|{}"):
		return step{}, nil, `a name with spaces or punctuation is written ["name"]`
	default:
		return step{name: name}, b[end:], checkName(name)
	}
}

// cutBracketed reads a step from just after its opening bracket.
func cutBracketed(b []byte) (s step, rest []byte, fault pathFault) {
	b = bytes.TrimLeft(b, " ")
	if len(b) == 0 {
		return s, nil, faultUnclosed
	}
	switch b[0] {
	case '*':
		s.kind, rest = wildcard, b[1:]
	case '"', '\'':
		s.name, rest, fault = cutQuoted(b)
	case '?', '(':
		fault = faultFilter
	case ':':
		fault = faultSlice
	default:
		s.kind = byIndex
		s.index, rest, fault = cutIndex(b)
	}
	rest = bytes.TrimLeft(rest, " ")
	switch {
	case fault != "":
		return s, nil, fault
	case len(rest) > 0 && rest[0] == ']':
		return s, rest[1:], ""
	case len(rest) > 0 && rest[0] == ':':
		return s, nil, faultSlice
	case len(rest) > 0 && rest[0] == ',':
		return s, nil, faultUnion
	default:
		return s, nil, faultUnclosed
	}
}

func cutIndex(b []byte) (int, []byte, pathFault) {
	rest := bytes.TrimLeft(b, "-0123456789")
	index, err := strconv.Atoi(string(b[:len(b)-len(rest)]))
	if err != nil {
		return 0, nil, "brackets hold a 64-bit index, a quoted name or *"
	}
	return index, rest, ""
}

// cutQuoted reads a name in either kind of quotes, with JSON's escapes and \'.
func cutQuoted(b []byte) (name, rest []byte, fault pathFault) {
	end := 1
	for ; end < len(b) && b[end] != b[0]; end++ {
		if b[end] == '\\' {
			end++
		}
	}
	if end >= len(b) {
		return nil, nil, faultUnclosed
	}
	name = b[1:end]
	if bytes.IndexByte(name, '\\') >= 0 {
		var err error
		if name, err = jsontext.AppendUnquote(nil, `"`+requote.Replace(string(name))+`"`); err != nil {
			return nil, nil, "a quoted name is not a valid JSON string"
		}
	}
	return name, b[end+1:], checkName(name)
}

// requote fits the inside of either kind of quotes for JSON's.
var requote = strings.NewReplacer(`\\`, `\\`, `\"`, `\"`, `\'`, `'`, `"`, `\"`)

func checkName(name []byte) pathFault {
	switch {
	case len(name) > MaxKey:
		return pathFault(errNameTooLong)
	case !utf8.Valid(name):
		return pathFault(errNameNotUTF8)
	default:
		return ""
	}
}
