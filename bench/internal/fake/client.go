package fake

import (
	"net"
	"slices"

	"crabdb/codec"
	"crabdb/codec/resp"
)

const maxRequest = 64 << 20

// client is the server's end of one connection.
type client struct {
	conn     net.Conn
	in, out  []byte
	parser   resp.Parser
	signedIn bool
	native   bool
	terse    bool // the request was native and not CALL, so its error has no message
}

// read returns the next request. It sends the replies so far before it waits for one.
func (c *client) read() (Request, bool) {
	for {
		words, size, err := c.parse()
		if err != nil {
			return Request{}, false
		}
		if size <= len(c.in) {
			c.in = c.in[size:]
			return Request{Command: words[0], Key: words[min(1, len(words)-1)], Value: words[len(words)-1]}, true
		}
		if len(c.out) > 0 {
			_, _ = c.conn.Write(c.out) // the read fails as well
		}
		c.in, c.out = slices.Grow(c.in, max(size-len(c.in), 4096)), c.out[:0]
		n, err := c.conn.Read(c.in[len(c.in):cap(c.in)])
		c.in = c.in[:len(c.in)+n]
		if n == 0 && err != nil {
			return Request{}, false
		}
	}
}

func (c *client) parse() (words []string, size int, err error) {
	if len(c.in) == 0 {
		return nil, 1, nil
	}
	c.native = c.in[0] == 0
	if !c.native {
		args, size, err := c.parser.Next(nil, c.in, maxRequest)
		for _, arg := range args {
			words = append(words, string(arg))
		}
		return words, size, err
	}
	body, size, err := codec.NextFrame(c.in, maxRequest)
	if err != nil || size > len(c.in) {
		return nil, size, err
	}
	var r codec.Request
	err = r.Parse(body)
	c.terse = r.Op != codec.OpCall
	if c.terse {
		name := map[codec.Op]string{codec.OpGet: "GET", codec.OpSet: "SET", codec.OpDelete: "DEL"}[r.Op]
		return []string{name, string(r.Key), string(r.Value.Bytes())}, size, err
	}
	for _, item := range r.Value.Items() {
		words = append(words, string(item.Bytes()))
	}
	return words, size, err
}

func (c *client) value(text string, found bool) []byte {
	switch {
	case c.native && found:
		return framed(codec.AppendString(codec.BeginFrame(nil), text))
	case c.native:
		return framed(codec.AppendNull(codec.BeginFrame(nil)))
	case found:
		return resp.AppendBulk(nil, text)
	default:
		return resp.AppendNull(nil, resp.V2)
	}
}

func (c *client) status() []byte {
	if c.native {
		return c.value("OK", true)
	}
	return resp.AppendStatus(nil, "OK")
}

func (c *client) refusal(message string) []byte {
	switch {
	case !c.native:
		return []byte("-" + message + "\r\n")
	case c.terse:
		return codec.AppendErrorFrame(nil, "")
	default:
		return codec.AppendErrorFrame(nil, codec.ReplyError(message))
	}
}

func framed(frame []byte) []byte {
	codec.EndFrame(frame)
	return frame
}
