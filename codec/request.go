package codec

import "fmt"

// Op is a request's opcode.
type Op uint8

// The opcodes of the native protocol.
const (
	OpGet    Op = 0   // key, parameters: answers the value, or Null
	OpSet    Op = 1   // key, object: answers the previous value, or Null
	OpDelete Op = 2   // key: answers the removed value, or Null
	OpCall   Op = 3   // a List of a command's name and arguments: answers its result
	OpClose  Op = 255 // closes the connection once earlier replies are delivered
)

const paramDepth = 1

var (
	errEmptyFrame = malformed("the frame is empty")
	errNotACall   = malformed("CALL takes one List that starts with the command's name as Text")
)

// Request is a decoded native request. Its slices point into the frame.
type Request struct {
	Key   []byte // of GET, SET and DELETE
	Value Object // what SET stores, or the List that CALL runs
	Op    Op
	Depth uint8 // how many links GET follows along one path
}

// Parse sets r from the body of a request frame, which it validates. Op is set even
// on an error, since it decides what kind of error reply is due.
func (r *Request) Parse(body []byte) (err error) {
	*r = Request{}
	if len(body) == 0 {
		return errEmptyFrame
	}
	r.Op, body = Op(body[0]), body[1:]
	if r.Op <= OpDelete {
		var ok bool
		if r.Key, body, ok = cutKey(body); !ok {
			return errCutShort
		}
	}
	switch r.Op {
	case OpGet:
		if len(body) > 0 {
			r.Depth, err = parseGetParams(body)
		}
	case OpSet:
		r.Value, err = Parse(body)
	case OpCall:
		r.Value, err = parseCall(body)
	case OpDelete, OpClose:
		if len(body) > 0 {
			err = errLeftOver
		}
	default:
		err = malformed(fmt.Sprintf("unknown opcode %d", r.Op))
	}
	return err
}

func parseGetParams(b []byte) (depth uint8, err error) {
	count, b := b[0], b[1:]
	for range count {
		if len(b) > 0 && b[0] != paramDepth {
			return 0, malformed(fmt.Sprintf("unknown GET parameter %d", b[0]))
		}
		if len(b) < 2 {
			return 0, errCutShort
		}
		depth, b = b[1], b[2:]
	}
	if len(b) > 0 {
		return 0, errLeftOver
	}
	return depth, nil
}

func parseCall(b []byte) (Object, error) {
	call, err := parse(b, MaxNesting+1) // the List itself is not stored
	if err != nil {
		return nil, err
	}
	if call.Kind() != List || call.Len() == 0 {
		return nil, errNotACall
	}
	if _, first := header(call, 0); call[first:].Kind() != Text {
		return nil, errNotACall
	}
	return call, nil
}

// AppendRequest appends r as a whole frame. It does not validate r.Value.
func AppendRequest(dst []byte, r Request) ([]byte, error) {
	if len(r.Key) > MaxKey {
		return dst, ErrKeyTooLong
	}
	start := len(dst)
	dst = append(BeginFrame(dst), byte(r.Op))
	if r.Op <= OpDelete {
		dst = appendKey(dst, r.Key)
	}
	switch {
	case r.Op == OpSet || r.Op == OpCall:
		dst = append(dst, r.Value...)
	case r.Op == OpGet && r.Depth > 0:
		dst = append(dst, 1, paramDepth, r.Depth)
	}
	EndFrame(dst[start:])
	return dst, nil
}
