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
