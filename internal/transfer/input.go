package transfer

import (
	"bytes"
	"errors"
	"io"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// maxRecordText allows for the largest default value with every byte as a \u escape.
const maxRecordText = 512 << 20

var errRecordTooLong = errors.New("a record is longer than 512 MiB")

// input is a stream of JSON tokens that knows which line it is on. It keeps the text
// from the start of the current record, and nothing earlier.
type input struct {
	*jsontext.Decoder
	source io.Reader

	kept   []byte
	offset int64 // of kept[0]
	position
	name []byte // the field name last read, if it had escapes
}

type position struct{ line, column int }

func (p position) after(text []byte) position {
	if last := bytes.LastIndexByte(text, '\n'); last >= 0 {
		p = position{p.line + bytes.Count(text, []byte("\n")), 1}
		text = text[last+1:]
	}
	return position{p.line, p.column + utf8.RuneCount(text)}
}

func newInput(source io.Reader) *input {
	in := &input{source: source, position: position{1, 1}}
	// The decoder would keep every name of an object to find repeats; Check finds them.
	in.Decoder = jsontext.NewDecoder(in, jsontext.AllowDuplicateNames(true))
	return in
}

// Read feeds the decoder.
func (in *input) Read(p []byte) (int, error) {
	if len(in.kept) > maxRecordText {
		return 0, errRecordTooLong
	}
	n, err := in.source.Read(p)
	in.kept = append(in.kept, p[:n]...)
	return n, err
}

// startRecord makes the next token the start of the current record, and returns its
// kind. The kind is 0 at the end of the input, and before a syntax error.
func (in *input) startRecord() jsontext.Kind {
	kind := in.PeekKind()
	rest := in.kept[in.InputOffset()-in.offset:]
	rest = bytes.TrimLeft(rest, " \t\r\n")
	if kind != 0 && kind != ']' && kind != '}' {
		rest = bytes.TrimLeft(rest, ", \t\r\n")
	}
	passed := in.kept[:len(in.kept)-len(rest)]
	in.position, in.offset, in.kept = in.after(passed), in.offset+int64(len(passed)), rest
	return kind
}

// recordText returns what has been read of the current record.
func (in *input) recordText() []byte { return in.kept[:in.InputOffset()-in.offset] }

func (in *input) skipToken() error {
	_, err := in.ReadToken()
	return err
}

// readName returns a field's name, valid until the next read.
func (in *input) readName() ([]byte, error) {
	quoted, err := in.ReadValue()
	if err != nil {
		return nil, err
	}
	if bytes.IndexByte(quoted, '\\') < 0 {
		return quoted[1 : len(quoted)-1], nil
	}
	in.name, err = jsontext.AppendUnquote(in.name[:0], quoted)
	return in.name, err
}
