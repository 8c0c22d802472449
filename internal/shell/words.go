package shell

import (
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"crabdb/codec"
	"crabdb/internal/typing"
)

// maxCommand allows for the largest default value with every byte as a \u escape.
const maxCommand = 512 << 20

const blanks = " \t"

// syntaxError is a command that cannot be split into words. The input is still usable.
type syntaxError string

func (e syntaxError) Error() string { return string(e) }

// split divides a command into words at blanks, except within these:
//
//	"text"       has JSON's escapes and \xHH, and is text even where JSON is due
//	'anything'   stands for just what is between the quotes
//	{...} [...]  JSON, which takes further lines from more until its brackets close
//	$["a b"]     a path
func split(line string, more func() (string, error)) (words []typing.Word, err error) {
	for {
		line = strings.TrimLeft(line, blanks)
		if line == "" {
			return words, nil
		}
		var word typing.Word
		switch line[0] {
		case '"':
			word, line, err = cutDoubleQuoted(line)
		case '\'':
			word, line, err = cutSingleQuoted(line)
		case '{', '[':
			word, line, err = cutBracketed(line, more)
		case '$':
			word, line, err = cutBracketed(line, func() (string, error) { return "", io.EOF })
		default:
			end := strings.IndexAny(line, blanks)
			if end < 0 {
				end = len(line)
			}
			word, line = plain(line[:end]), line[end:]
		}
		if err != nil {
			return nil, err
		}
		if line != "" && !isBlank(line[0]) {
			return nil, syntaxError("a space must follow a closing quote")
		}
		words = append(words, word)
	}
}

func plain(text string) typing.Word { return typing.Word{Text: text, JSON: text} }

func isBlank(b byte) bool { return strings.IndexByte(blanks, b) >= 0 }

func cutSingleQuoted(line string) (_ typing.Word, rest string, _ error) {
	text, rest, closed := strings.Cut(line[1:], "'")
	if !closed {
		return typing.Word{}, "", syntaxError("a single quote is not closed")
	}
	return plain(text), rest, nil
}

func cutDoubleQuoted(line string) (_ typing.Word, rest string, err error) {
	var text []byte
	from := 1 // line[from:at] is yet to be unquoted
	for at := 1; at < len(line); at++ {
		isHex := strings.HasPrefix(line[at:], `\x`)
		if line[at] != '"' && !isHex {
			if line[at] == '\\' {
				at++
			}
			continue
		}
		piece := strings.ReplaceAll(line[from:at], "\t", `\t`)
		if text, err = jsontext.AppendUnquote(text, `"`+piece+`"`); err != nil {
			return typing.Word{}, "", syntaxError(`between double quotes, write a backslash as \\ and any byte as \xHH`)
		}
		if !isHex {
			return typing.Word{Text: string(text), JSON: codec.Object(codec.AppendString(nil, text)).String()}, line[at+1:], nil
		}
		from = min(at+len(`\xHH`), len(line))
		b, err := strconv.ParseUint(line[at+len(`\x`):from], 16, 8)
		if err != nil {
			return typing.Word{}, "", syntaxError(`two hexadecimal digits must follow \x`)
		}
		text, at = append(text, byte(b)), from-1
	}
	return typing.Word{}, "", syntaxError("a double quote is not closed")
}

// cutBracketed cuts at the first blank outside all brackets, so that keys such as
// {user}:1 and globs such as [ab]* stay whole too.
func cutBracketed(line string, more func() (string, error)) (_ typing.Word, rest string, err error) {
	var word strings.Builder
	depth := 0
	for {
		at := 0
		for ; at < len(line) && (depth > 0 || !isBlank(line[at])); at++ {
			switch line[at] {
			case '{', '[':
				depth++
			case '}', ']':
				depth--
			case '"':
				at = closingQuote(line, at) // if there is none, the JSON's reader will say so
			}
		}
		word.WriteString(line[:at])
		if depth <= 0 {
			return plain(word.String()), line[at:], nil
		}
		if word.Len() > maxCommand {
			return typing.Word{}, "", fmt.Errorf("a command is longer than %d MiB", maxCommand>>20)
		}
		word.WriteByte('\n')
		if line, err = more(); errors.Is(err, io.EOF) {
			return typing.Word{}, "", syntaxError("a bracket is not closed; quote the word if it is not JSON")
		} else if err != nil {
			return typing.Word{}, "", err
		}
	}
}

// closingQuote returns where the string that opens at line[open] ends, or else open.
func closingQuote(line string, open int) int {
	for at := open + 1; at < len(line); at++ {
		switch line[at] {
		case '\\':
			at++
		case '"':
			return at
		}
	}
	return open
}
