package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// ErrNotJSON is wrapped by errors about JSON syntax. Well-formed JSON that no
// object can hold, such as an integer outside i64, gives [ErrMalformed] instead.
var ErrNotJSON = errors.New("not valid JSON")

// maxJSONNesting allows for a {"_map": ...} around every level, and a
// {"_link": {"_bytes": ...}} at the bottom.
const maxJSONNesting = 2*MaxNesting + 2

// AppendFromJSON appends the object that the JSON text stands for. A number with a
// point or an exponent is a Float, any other an Int. A repeated field keeps its
// first place and its last value.
func AppendFromJSON(dst, text []byte) ([]byte, error) {
	r := jsonReaders.Get().(*jsonReader)
	defer r.release()
	r.src = *bytes.NewBuffer(text)
	r.tokens.Reset(&r.src, jsontext.AllowDuplicateNames(true))

	out, err := r.value(dst, 0)
	if err != nil {
		return dst, err
	}
	if rest := bytes.TrimLeft(text[r.tokens.InputOffset():], " \t\r\n"); len(rest) > 0 {
		return dst, fmt.Errorf("%w: more follows the value, at offset %d", ErrNotJSON, len(text)-len(rest))
	}
	if !r.review {
		return out, nil
	}
	// Whether {"_map": ... is an escape shows only at its closing brace, so
	// escapes are undone in a second pass, over the literal reading.
	if out, _, err = unescape(out[:len(dst)], bytes.Clone(out[len(dst):]), 0, MaxNesting); err != nil {
		return dst, err
	}
	return out, nil
}

// jsonReader turns JSON into an object literally, taking no field name as special.
type jsonReader struct {
	src    bytes.Buffer
	tokens jsontext.Decoder
	text   []byte // the string last read
	fields []int  // where each field of each open Map starts in the output
	review bool   // a reserved name or deep nesting calls for the second pass
}

var jsonReaders = sync.Pool{New: func() any { return new(jsonReader) }}

func (r *jsonReader) release() {
	const keep = 64 << 10
	if cap(r.text) > keep || cap(r.fields) > keep {
		return
	}
	r.src, r.fields, r.review = bytes.Buffer{}, r.fields[:0], false
	r.tokens.Reset(&r.src)
	jsonReaders.Put(r)
}

func (r *jsonReader) value(dst []byte, level int) ([]byte, error) {
	kind := r.tokens.PeekKind()
	if kind == '[' || kind == '{' {
		if level == maxJSONNesting {
			return dst, ErrTooDeep
		}
		r.review = r.review || level >= MaxNesting
		if err := r.delimiter(); err != nil {
			return dst, err
		}
		if kind == '[' {
			return r.list(dst, level+1)
		}
		return r.object(dst, level+1)
	}
	raw, err := r.scalar()
	if err != nil {
		return dst, err
	}
	switch kind {
	case '"':
		return append(appendHeader(dst, Text, len(raw)), raw...), nil
	case 'n':
		return AppendNull(dst), nil
	case 't', 'f':
		return AppendBool(dst, kind == 't'), nil
	default:
		return appendJSONNumber(dst, raw)
	}
}

func (r *jsonReader) list(dst []byte, level int) (_ []byte, err error) {
	at, n := len(dst), 0
	for dst = AppendList(dst, 0); r.tokens.PeekKind() != ']'; n++ {
		if dst, err = r.value(dst, level); err != nil {
			return dst, err
		}
	}
	return recount(dst, at, n), r.delimiter()
}

func (r *jsonReader) object(dst []byte, level int) ([]byte, error) {
	at, first := len(dst), len(r.fields)
	for dst = AppendMap(dst, 0); r.tokens.PeekKind() != '}'; {
		name, err := r.scalar()
		if err != nil {
			return dst, err
		}
		r.review = r.review || reserved(name)
		r.fields = append(r.fields, len(dst))
		if dst, err = AppendName(dst, name); err != nil {
			return dst, err
		}
		if dst, err = r.value(dst, level); err != nil {
			return dst, err
		}
	}
	dst, n := dropRepeats(dst, r.fields[first:])
	r.fields = r.fields[:first]
	return recount(dst, at, n), r.delimiter()
}

// scalar returns the next token's text, without its quoting if it is a string.
func (r *jsonReader) scalar() ([]byte, error) {
	raw, err := r.tokens.ReadValue()
	if err != nil || raw[0] != '"' {
		return raw, syntaxError(err)
	}
	if bytes.IndexByte(raw, '\\') < 0 {
		return raw[1 : len(raw)-1], nil
	}
	r.text, err = jsontext.AppendUnquote(r.text[:0], raw)
	return r.text, syntaxError(err)
}

func (r *jsonReader) delimiter() error {
	_, err := r.tokens.ReadToken()
	return syntaxError(err)
}

func syntaxError(err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%w: it ends too soon", ErrNotJSON)
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		return fmt.Errorf("%w: %w, at offset %d", ErrNotJSON, syntax.Err, syntax.ByteOffset)
	}
	return fmt.Errorf("%w: %w", ErrNotJSON, err)
}

func appendJSONNumber(dst, raw []byte) ([]byte, error) {
	if bytes.ContainsAny(raw, ".eE") {
		f, err := strconv.ParseFloat(string(raw), 64)
		if err != nil {
			return dst, malformed(fmt.Sprintf("the number %.40s is too large for a Float", raw))
		}
		return AppendFloat(dst, f)
	}
	n, err := strconv.ParseInt(string(raw), 10, 64)
	if err != nil {
		return dst, malformed(fmt.Sprintf("the integer %.40s does not fit 64 bits; quote it, or add .0 for a Float", raw))
	}
	return AppendInt(dst, n), nil
}

// dropRepeats leaves one field for each name among those that start at starts and
// run to the end of b, and says how many are left.
func dropRepeats(b []byte, starts []int) ([]byte, int) {
	if fewAndDistinct(b, starts) {
		return b, len(starts)
	}
	last := make(map[string]int, len(starts))
	for _, at := range starts {
		name, _ := fieldName(b, at)
		last[string(name)] = at
	}
	n := len(last)
	if n == len(starts) {
		return b, n
	}
	var kept []byte
	for _, at := range starts {
		name, _ := fieldName(b, at)
		if from, ok := last[string(name)]; ok {
			kept = append(kept, b[from:skip(b, from+2+len(name))]...)
			delete(last, string(name))
		}
	}
	return append(b[:starts[0]], kept...), n
}

// fewAndDistinct spares the common small Map a hash table.
func fewAndDistinct(b []byte, starts []int) bool {
	const few = 24
	if len(starts) > few {
		return false
	}
	for i, at := range starts {
		name, _ := fieldName(b, at)
		for _, earlier := range starts[:i] {
			if other, _ := fieldName(b, earlier); bytes.Equal(name, other) {
				return false
			}
		}
	}
	return true
}
