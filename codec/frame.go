package codec

import (
	"encoding/binary"
	"errors"
)

const (
	frameHeader = 8
	errorTag    = 0xff
)

// ErrFrameTooLarge reports a frame that announces more than the reader's limit.
// The stream cannot be read past it.
var ErrFrameTooLarge = errors.New("the frame is larger than the limit")

// NextFrame looks at the frame that starts b. If size is at most len(b), the frame
// is b[:size] and body is what follows its length. Otherwise the frame is
// incomplete, and no call can say more until b holds size bytes.
func NextFrame(b []byte, limit int) (body []byte, size int, err error) {
	if len(b) < frameHeader {
		return nil, frameHeader, nil
	}
	n := binary.BigEndian.Uint64(b)
	if n > uint64(limit) {
		return nil, 0, ErrFrameTooLarge
	}
	size = frameHeader + int(n)
	if size > len(b) {
		return nil, size, nil
	}
	return b[frameHeader:size:size], size, nil
}

// BeginFrame appends room for a frame's length. The caller appends the body and
// then passes the frame, from the old len(dst) on, to [EndFrame].
func BeginFrame(dst []byte) []byte { return binary.BigEndian.AppendUint64(dst, 0) }

// EndFrame fills in the length of a frame started by [BeginFrame].
func EndFrame(frame []byte) { binary.BigEndian.PutUint64(frame, uint64(len(frame)-frameHeader)) }

// ReplyError is an error sent by a server. After CALL it is a message that starts
// with a code word such as ERR or WRONGTYPE; after other opcodes it is empty.
type ReplyError string

func (e ReplyError) Error() string {
	if e == "" {
		return "the server refused the request"
	}
	return string(e)
}

// AppendErrorFrame appends a whole frame that carries e.
func AppendErrorFrame(dst []byte, e ReplyError) []byte {
	dst = binary.BigEndian.AppendUint64(dst, uint64(1+len(e)))
	return append(append(dst, errorTag), e...)
}

// maxReplyNesting allows for a stored value at every link of the longest path,
// inside the few Lists that a command wraps around its results.
const maxReplyNesting = MaxNesting*(MaxDepth+1) + 8

// ParseReply returns the object in the body of a reply frame. A server's error is a [ReplyError].
func ParseReply(body []byte) (Object, error) {
	if len(body) > 0 && body[0] == errorTag {
		return nil, ReplyError(body[1:])
	}
	return parse(body, maxReplyNesting)
}
