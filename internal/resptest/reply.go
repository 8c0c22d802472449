// Package resptest is a bare RESP client for tests, which hides nothing of a reply.
package resptest

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"crabdb/codec"
)

// Reply is one RESP2 or RESP3 reply.
type Reply struct {
	Type  byte   // its first byte on the wire
	Null  bool   // in any spelling
	Text  string // of a string, a number or an error
	Items []Reply
}

// Read reads one reply, and insists on its framing.
func Read(in *bufio.Reader) (Reply, error) {
	line, err := in.ReadString('\n')
	if err != nil {
		return Reply{}, err
	}
	text, whole := strings.CutSuffix(line[1:], "\r\n")
	n, err := strconv.Atoi(text)
	switch r := (Reply{Type: line[0]}); {
	case !whole || strings.Contains(text, "\r"):
	case r.Type == '_' && text == "", (r.Type == '$' || r.Type == '*') && n == -1:
		return Reply{Type: r.Type, Null: true}, nil
	case r.Type == '+', r.Type == '-', r.Type == ':' && err == nil:
		return Reply{Type: r.Type, Text: text}, nil
	case err != nil || n < 0:
	case r.Type == '$', r.Type == '=':
		return r.withText(in, n)
	case r.Type == '*', r.Type == '~':
		return r.withItems(in, n)
	case r.Type == '%':
		return r.withItems(in, 2*n)
	}
	return Reply{}, fmt.Errorf("no reply starts with %q", line)
}

func (r Reply) withText(in *bufio.Reader, n int) (Reply, error) {
	body := make([]byte, n+len("\r\n"))
	if _, err := io.ReadFull(in, body); err != nil {
		return r, err
	}
	if string(body[n:]) != "\r\n" {
		return r, fmt.Errorf("a string of %d bytes is followed by %q", n, body[n:])
	}
	r.Text = string(body[:n])
	if r.Type == '=' {
		r.Text = strings.TrimPrefix(r.Text, "txt:")
	}
	return r, nil
}

func (r Reply) withItems(in *bufio.Reader, n int) (Reply, error) {
	for range n {
		item, err := Read(in)
		if err != nil {
			return r, err
		}
		r.Items = append(r.Items, item)
	}
	return r, nil
}

// String returns an error as a dash and its message, and anything else as the JSON of [Reply.Object].
func (r Reply) String() string {
	if r.Type == '-' {
		return "-" + r.Text
	}
	return r.Object().String()
}

// Object returns the reply as CALL would give it, where an error among results is {"_error": message}.
func (r Reply) Object() codec.Object { return r.appendObject(nil) }

func (r Reply) appendObject(dst []byte) []byte {
	switch {
	case r.Null:
		return codec.AppendNull(dst)
	case r.Type == ':':
		n, _ := strconv.ParseInt(r.Text, 10, 64) // Read has checked it
		return codec.AppendInt(dst, n)
	case r.Type == '-':
		return Reply{Type: '%', Items: []Reply{{Text: "_error"}, {Text: r.Text}}}.appendObject(dst)
	case r.Type == '%':
		dst = codec.AppendMap(dst, len(r.Items)/2)
		for i := 0; i < len(r.Items); i += 2 {
			name := r.Items[i].Text
			dst, _ = codec.AppendName(dst, strings.ToValidUTF8(name[:min(len(name), codec.MaxKey)], "?")) // made valid
			dst = r.Items[i+1].appendObject(dst)
		}
		return dst
	case r.Type == '*', r.Type == '~':
		dst = codec.AppendList(dst, len(r.Items))
		for _, item := range r.Items {
			dst = item.appendObject(dst)
		}
		return dst
	}
	return codec.AppendString(dst, r.Text)
}
