// Package resp reads requests and writes replies in the Redis serialization
// protocol. It does no I/O.
//
// A request is an array of bulk strings, or a line typed by hand:
//
//	*2\r\n$3\r\nGET\r\n$1\r\na\r\n
//	GET a\n
package resp

import "bytes"

const (
	// maxLine bounds a typed line, as Redis does; a longer one has no end worth waiting for.
	maxLine = 64 << 10
	// maxArgs bounds the slice headers that one request can make a server hold.
	maxArgs = 1 << 20
	// maxDigits keeps a length within an int64.
	maxDigits = 18
)

// ProtocolError reports input that is not RESP. The stream cannot be read past it.
type ProtocolError string

func (e ProtocolError) Error() string { return "Protocol error: " + string(e) }

const (
	errCount    = ProtocolError("invalid multibulk length")
	errLength   = ProtocolError("invalid bulk length")
	errNoBulk   = ProtocolError("expected '$' before an argument")
	errNoCRLF   = ProtocolError("expected CR LF after an argument")
	errLongLine = ProtocolError("too big inline request")
	errQuotes   = ProtocolError("unbalanced quotes in request")
)

// Parser reads one connection's requests. It remembers how far it got into an
// incomplete request, so one that arrives in many pieces costs linear time.
// The zero value is ready to use.
type Parser struct {
	checked int // bytes of the incomplete request that need no second look
	left    int // arguments to come after them
}

// Next reads the request that starts b, and appends its arguments to args. They
// point into b. A blank line or an empty array is a request with no arguments.
//
// If size is at most len(b), the request is b[:size]. Otherwise it is incomplete:
// call again, with b starting at the same request, once it holds size bytes.
// An array of more than limit bytes is an error.
func (p *Parser) Next(args [][]byte, b []byte, limit int) (_ [][]byte, size int, err error) {
	if len(b) == 0 {
		return args, 1, nil
	}
	if b[0] != '*' {
		return p.line(args, b)
	}
	if p.checked > 0 {
		if _, size, err = p.bulks(nil, b, limit, false); err != nil || size > len(b) {
			return args, size, err
		}
	}
	if bytes.HasPrefix(b, []byte("*-1\r\n")) {
		return args, 5, nil
	}
	n, end, ok := length(b, 1)
	if !ok && !bytes.HasPrefix([]byte("*-1\r"), b) || n > maxArgs { //nolint:gocritic // b may be the start of a null array
		return args, 0, errCount
	}
	if !ok || end > len(b) {
		return args, len(b) + 1, nil
	}
	p.checked, p.left = end, n
	whole, size, err := p.bulks(args, b, limit, true)
	if err != nil || size > len(b) {
		return args, size, err
	}
	return whole, size, nil
}

// bulks passes over the arguments still to come, and appends them to args if keep is set.
func (p *Parser) bulks(args [][]byte, b []byte, limit int, keep bool) (_ [][]byte, size int, err error) {
	at := p.checked
	for left := p.left; left > 0; left-- {
		if at < len(b) && b[at] != '$' {
			return args, 0, errNoBulk
		}
		n, start, ok := length(b, at+1)
		end := start + n + 2
		if !ok || end > limit {
			return args, 0, errLength
		}
		if end > len(b) {
			p.checked, p.left = at, left
			if start > len(b) {
				end = len(b) + 1 // so that a bad length is refused as soon as it shows
			}
			return args, end, nil
		}
		if b[end-2] != '\r' || b[end-1] != '\n' {
			return args, 0, errNoCRLF
		}
		if keep {
			args = append(args, b[start:end-2:end-2])
		}
		at = end
	}
	*p = Parser{}
	return args, at, nil
}

// length reads digits and CR LF at b[at]. If they are cut short, end is past len(b).
func length(b []byte, at int) (n, end int, ok bool) {
	for i := at; i < len(b); i++ {
		if digit := b[i] - '0'; digit <= 9 && i-at < maxDigits {
			n = n*10 + int(digit)
			continue
		}
		return n, i + 2, i > at && b[i] == '\r' && (i+1 == len(b) || b[i+1] == '\n')
	}
	return 0, len(b) + 1, true
}

func (p *Parser) line(args [][]byte, b []byte) (_ [][]byte, size int, err error) {
	window := b[:min(len(b), maxLine)]
	i := bytes.IndexByte(window[p.checked:], '\n')
	if i < 0 {
		if len(window) == maxLine {
			return args, 0, errLongLine
		}
		p.checked = len(window)
		return args, len(b) + 1, nil
	}
	end := p.checked + i
	*p = Parser{}
	args, err = SplitLine(args, b[:end])
	return args, end + 1, err
}
