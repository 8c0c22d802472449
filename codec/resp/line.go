package resp

import (
	"bytes"
	"encoding/hex"

	"github.com/go-json-experiment/json/jsontext"
)

// SplitLine appends the words of a typed line to args. Quoting is Redis's: "..."
// with backslash escapes, and '...' in which only \' is special. In addition a
// JSON object or array is one word as it stands, spaces and quotes included.
func SplitLine(args [][]byte, line []byte) ([][]byte, error) {
	// What merely looks like JSON is read twice. The allowance keeps that linear.
	allowance := 2 * len(line)
	for {
		for len(line) > 0 && isSpace(line[0]) {
			line = line[1:]
		}
		if len(line) == 0 {
			return args, nil
		}
		if (line[0] == '{' || line[0] == '[') && allowance > 0 {
			n, ok := jsonPrefix(line)
			if ok && endsWord(line[n:]) {
				args, line = append(args, line[:n:n]), line[n:]
				continue
			}
			allowance -= n
		}
		word, rest, err := cutWord(line)
		if err != nil {
			return args, err
		}
		args, line = append(args, word), rest
	}
}

// jsonPrefix says how much of b reads as JSON, and whether that is a whole value.
func jsonPrefix(b []byte) (n int, whole bool) {
	tokens := jsontext.NewDecoder(bytes.NewBuffer(b), jsontext.AllowDuplicateNames(true))
	err := tokens.SkipValue()
	return int(tokens.InputOffset()), err == nil
}

func cutWord(line []byte) (word, rest []byte, err error) {
	for i, c := range line {
		if isSpace(c) {
			return line[:i:i], line[i:], nil
		}
		if c == '"' || c == '\'' {
			return cutQuoted(append([]byte{}, line[:i]...), line[i+1:], c)
		}
	}
	return line[:len(line):len(line)], nil, nil
}

// cutQuoted appends to word what precedes the closing quote.
func cutQuoted(word, line []byte, quote byte) (_, rest []byte, err error) {
	for len(line) > 0 {
		c, n := line[0], 1
		switch {
		case c == quote && endsWord(line[1:]):
			return word, line[1:], nil
		case c == quote:
			return nil, nil, errQuotes
		case c == '\\' && len(line) > 1 && (quote == '"' || line[1] == quote):
			c, n = escaped(line)
		}
		word, line = append(word, c), line[n:]
	}
	return nil, nil, errQuotes
}

// escaped decodes the backslash sequence that starts b.
func escaped(b []byte) (c byte, n int) {
	if b[1] == 'x' && len(b) >= 4 {
		var decoded [1]byte
		if _, err := hex.Decode(decoded[:], b[2:4]); err == nil {
			return decoded[0], 4
		}
	}
	if i := bytes.IndexByte([]byte("nrtba"), b[1]); i >= 0 {
		return "\n\r\t\b\a"[i], 2
	}
	return b[1], 2
}

func endsWord(rest []byte) bool { return len(rest) == 0 || isSpace(rest[0]) }

func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }
