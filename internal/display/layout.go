package display

import (
	"bytes"
	"fmt"
)

// color is the parameter of an ANSI escape sequence.
type color string

const (
	red     color = "31"
	green   color = "32"
	yellow  color = "33"
	magenta color = "35"
	cyan    color = "36"
)

const (
	// inlineWidth is the longest compact JSON that a List or Map may take and stay on one line.
	inlineWidth = 56
	// maxIndent keeps the output of a deep value in proportion to its size.
	maxIndent = 32
)

// layOut indents and colours compact JSON.
func (p Printer) layOut(text []byte) (out []byte) {
	level := 0
	inlineEnd := 0 // text[:inlineEnd] ends with a List or Map that stays on one line
	for at := 0; at < len(text); {
		token := text[at : at+tokenSize(text[at:])]
		inline := at < inlineEnd
		switch token[0] {
		case '{', '[':
			out = append(out, token...)
			if inline {
				break
			}
			inlineEnd = at + shortSize(text[at:])
			if inlineEnd == at {
				level++
				out = newLine(out, level)
			}
		case '}', ']':
			if !inline {
				level--
				out = newLine(out, level)
			}
			out = append(out, token...)
		case ',', ':':
			out = append(out, token...)
			if inline || token[0] == ':' {
				out = append(out, ' ')
			} else {
				out = newLine(out, level)
			}
		default:
			out = p.paint(out, colorOf(text[:at], token, text[at+len(token):]), token)
		}
		at += len(token)
	}
	return out
}

func newLine(dst []byte, level int) []byte {
	dst = append(dst, '\n')
	for range min(level, maxIndent) {
		dst = append(dst, "  "...)
	}
	return dst
}

// tokenSize measures the token that starts text.
func tokenSize(text []byte) int {
	if text[0] != '"' {
		if end := bytes.IndexAny(text, "{}[],:"); end >= 0 {
			return max(end, 1)
		}
		return len(text)
	}
	at := 1
	for ; text[at] != '"'; at++ {
		if text[at] == '\\' {
			at++
		}
	}
	return at + 1
}

// shortSize measures the List or Map that starts text, or gives 0 if it is not short.
func shortSize(text []byte) int {
	for at, level := 0, 0; at < inlineWidth; at += tokenSize(text[at:]) {
		switch text[at] {
		case '{', '[':
			level++
		case '}', ']':
			level--
			if level == 0 {
				return at + 1
			}
		}
	}
	return 0
}

func colorOf(before, token, after []byte) color {
	switch {
	case token[0] != '"':
		return yellow
	case bytes.HasPrefix(after, []byte(":")):
		return cyan
	case bytes.HasSuffix(before, []byte(`{"_link":`)):
		return magenta
	default:
		return green
	}
}

func (p Printer) paint(dst []byte, c color, text []byte) []byte {
	if !p.Color {
		return append(dst, text...)
	}
	return fmt.Appendf(dst, "\x1b[%sm%s\x1b[0m", c, text)
}
