package transfer

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"crabdb/internal/textfile"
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

// locate says where in the input an error about the current record arose.
func (in *input) locate(err error) error {
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, textfile.ErrEncoding):
		return fmt.Errorf("line %d: %w", in.after(in.kept).line, textfile.ErrEncoding)
	case errors.Is(err, errRecordTooLong):
		return fmt.Errorf("line %d: %w", in.line, errRecordTooLong)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return fmt.Errorf("line %d: the input ends with a bracket or quote still open; is it cut short?", in.line)
	case !isSyntax:
		return fmt.Errorf("line %d: %w", in.line, err)
	}
	split := min(max(syntax.ByteOffset-in.offset, 0), int64(len(in.kept)))
	at, cause := in.after(in.kept[:split]), diagnose(in.kept[split:], syntax.Err)
	if at.line != in.line {
		return fmt.Errorf("line %d, column %d, in the record from line %d: %s", at.line, at.column, in.line, cause)
	}
	return fmt.Errorf("line %d, column %d: %s", at.line, at.column, cause)
}

// mistakes are common ways not to be JSON, by the text at which reading stops.
var mistakes = []struct{ start, cause string }{
	{"`", "a Markdown fence is not JSON; remove it"},
	{"/", "JSON has no comments"},
	{"#", "JSON has no comments"},
	{"'", "JSON takes double quotes, not single ones"},
	{"“", "JSON takes straight quotes, not curly ones"},
	{",", "a comma may only stand between the items of an array or object"},
	{"NaN", "JSON has no NaN; write null"},
	{"None", "JSON has no None; write null"},
	{"Infinity", "JSON has no Infinity; write null"},
	{"\ufeff", "a byte-order mark stands inside the text; import joined files one by one"},
	{"\x1f\x8b", "the input is compressed; pipe it through gunzip to crabdb import -"},
}

func diagnose(rest []byte, err error) string {
	for _, mistake := range mistakes {
		if bytes.HasPrefix(rest, []byte(mistake.start)) {
			return fmt.Sprintf("%v (%s)", err, mistake.cause)
		}
	}
	switch r, size := utf8.DecodeRune(rest); {
	case r == utf8.RuneError && size == 1:
		return fmt.Sprintf("the byte %#02x is not UTF-8; save the file as UTF-8, or convert it with iconv", rest[0])
	case unicode.IsLetter(r):
		return fmt.Sprintf("%v (names and text go in double quotes; true, false and null in lower case)", err)
	default:
		return err.Error()
	}
}
