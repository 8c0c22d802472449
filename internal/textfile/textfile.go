// Package textfile reads Unicode text as editors and shells save it.
package textfile

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"unicode/utf16"
	"unicode/utf8"
)

// ErrEncoding reports UTF-16 or UTF-32 that stands for no character. The decoders
// in x/text put U+FFFD in its place, which would change the user's data in silence.
var ErrEncoding = errors.New("the UTF-16 or UTF-32 text holds half a character")

// NewReader returns r's text as UTF-8 with no byte-order mark. UTF-16 and UTF-32 are
// known by their mark, or else by the zero bytes of a first character in ASCII.
// Anything else passes through unchecked. It waits for r's first two bytes.
func NewReader(r io.Reader) io.Reader {
	in := bufio.NewReader(r)
	head, _ := in.Peek(2) // an error comes again when it is read
	if len(head) == 2 && (head[0] == 0 || head[1] == 0 || head[0] >= utf8.RuneSelf) {
		head, _ = in.Peek(4)
	}
	if bytes.HasPrefix(head, []byte("\ufeff")) {
		_, _ = in.Discard(len("\ufeff")) // it was peeked
		return in
	}
	for _, w := range [...]wideReader{
		{in: in, width: 4, order: binary.LittleEndian},
		{in: in, width: 4, order: binary.BigEndian},
		{in: in, width: 2, order: binary.LittleEndian},
		{in: in, width: 2, order: binary.BigEndian},
	} {
		if len(head) < w.width {
			continue
		}
		if first := w.unit(head); first == '\ufeff' {
			_, _ = in.Discard(w.width)
			return &w
		} else if 0 < first && first < utf8.RuneSelf {
			return &w
		}
	}
	return in
}

// Decode is [NewReader] for text in memory.
func Decode(b []byte) ([]byte, error) { return io.ReadAll(NewReader(bytes.NewReader(b))) }

// IsMarked reports whether b starts with a byte-order mark.
func IsMarked(b []byte) bool {
	return slices.ContainsFunc([]string{"\ufeff", "\xff\xfe", "\xfe\xff", "\x00\x00\xfe\xff"}, func(mark string) bool {
		return bytes.HasPrefix(b, []byte(mark))
	})
}

// wideReader turns UTF-16 or UTF-32 into UTF-8.
type wideReader struct {
	in      *bufio.Reader
	width   int
	order   binary.ByteOrder
	decoded bytes.Buffer
	err     error
}

func (w *wideReader) Read(p []byte) (int, error) {
	for w.err == nil && w.decoded.Len() < len(p) && (w.decoded.Len() == 0 || w.in.Buffered() > 0) {
		var r rune
		if r, w.err = w.nextRune(); w.err == nil {
			w.decoded.WriteRune(r)
		}
	}
	if w.decoded.Len() == 0 {
		return 0, w.err
	}
	return w.decoded.Read(p)
}

func (w *wideReader) nextRune() (rune, error) {
	r, err := w.nextUnit()
	if err == nil && w.width == 2 && utf16.IsSurrogate(r) {
		var low rune
		if low, err = w.nextUnit(); err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		r = utf16.DecodeRune(r, low)
		if r == utf8.RuneError {
			return 0, ErrEncoding
		}
	}
	if err == nil && !utf8.ValidRune(r) {
		return 0, ErrEncoding
	}
	return r, err
}

func (w *wideReader) nextUnit() (rune, error) {
	b, err := w.in.Peek(w.width)
	if errors.Is(err, io.EOF) && len(b) > 0 {
		return 0, ErrEncoding
	}
	if err != nil {
		return 0, err
	}
	_, err = w.in.Discard(w.width)
	return w.unit(b), err
}

func (w *wideReader) unit(b []byte) rune {
	if w.width == 2 {
		return rune(w.order.Uint16(b))
	}
	return rune(w.order.Uint32(b))
}
