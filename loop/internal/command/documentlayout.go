package command

import "bytes"

// jsonLayout is what JSON.GET puts between tokens. The strings may be anything.
type jsonLayout struct{ indent, newline, space []byte }

func (l *jsonLayout) compact() bool { return len(l.indent)+len(l.newline)+len(l.space) == 0 }

// appendLaidOut appends compact JSON text with each member on a line of its own.
func (c *call) appendLaidOut(dst, text []byte, layout *jsonLayout) ([]byte, error) {
	start, level := len(dst), 0
	for len(text) > 0 {
		token := text[:tokenLength(text)]
		dst, text = append(dst, token...), text[len(token):]

		gap, indents := layout.newline, 0
		switch {
		case string(token) == ":":
			gap = layout.space
		case string(token) == ",":
			indents = level
		case string(token) == "[" || string(token) == "{":
			level++
			indents = level
		case len(text) > 0 && (text[0] == ']' || text[0] == '}'):
			level--
			indents = level
		default:
			continue
		}
		n := len(gap) + indents*len(layout.indent)
		if err := c.affordText(n, len(dst)-start+n); err != nil {
			return nil, err
		}
		dst = append(dst, gap...)
		if len(layout.indent) > 0 { // or else the loop would be work that nothing has paid for
			for range indents {
				dst = append(dst, layout.indent...)
			}
		}
	}
	return dst, nil
}

// tokenLength measures the token that starts compact JSON text. [] and {} count as one.
func tokenLength(text []byte) int {
	if text[0] == '"' {
		n := 1
		for ; text[n] != '"'; n++ {
			if text[n] == '\\' {
				n++
			}
		}
		return n + 1
	}
	if bytes.HasPrefix(text, []byte("[]")) || bytes.HasPrefix(text, []byte("{}")) {
		return 2
	}
	if n := bytes.IndexAny(text, "[]{}:,"); n >= 0 {
		return max(n, 1)
	}
	return len(text)
}
