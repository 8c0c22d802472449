package command

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"crabdb/codec"
	"crabdb/codec/resp"
	"crabdb/loop/internal/tally"
	"crabdb/storage"
)

// replyError is an error as the client reads it, starting with its code word. A
// command may return any other error too, which is sent after "ERR".
type replyError string

func (e replyError) Error() string { return string(e) }

// errorf returns an ERR reply. Pass the client's words through quote.
func errorf(format string, args ...any) error {
	return replyError("ERR " + fmt.Sprintf(format, args...))
}

const (
	errSyntax     = replyError("ERR syntax error")
	errNotInteger = replyError("ERR value is not an integer or out of range")
	errWrongType  = replyError("WRONGTYPE Operation against a key holding the wrong kind of value")
	errNoAuth     = replyError("NOAUTH Authentication required.")
	errLongReply  = replyError("ERR the reply would be larger than the limit; ask for less at a time")
	errInternal   = replyError("ERR internal error; the server's log has the details")
)

// ErrLongHandshake answers a large request from a client that has not authenticated.
const ErrLongHandshake = replyError("NOAUTH Authentication required before a request this large.")

// quote makes a client's word fit for a message: short, valid, and on one line.
func quote(word []byte) string {
	const most = 128
	return "'" + strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, string(word[:min(len(word), most)])) + "'"
}

func errArity(cmd *command) error {
	return errorf("wrong number of arguments for '%s' command", cmd.name)
}

func (c *call) errUnknown() error {
	var words string
	for i := 1; i < c.count() && len(words) < 128; i++ {
		words += quote(c.word(i)) + " "
	}
	return errorf("unknown command %s, with args beginning with: %s", quote(c.word(0)), words)
}

var causeOfCode = map[string]tally.Cause{
	"WRONGTYPE": tally.WrongType, "NOAUTH": tally.Unauthenticated, "WRONGPASS": tally.Unauthenticated,
	"NOTAPPLIED": tally.Unavailable, "UNKNOWN": tally.Unavailable,
}

// explain returns an error's message for the client, and its cause for the counters.
func explain(err error) (string, tally.Cause) {
	if known, ok := errors.AsType[replyError](explainCluster(err)); ok {
		code, _, _ := strings.Cut(string(known), " ")
		switch known {
		case errInternal:
			return string(known), tally.Internal
		case errLongReply:
			return string(known), tally.OverLimit
		}
		return string(known), causeOfCode[code]
	}
	code, cause := "ERR ", tally.BadRequest
	_, unreadable := errors.AsType[resp.ProtocolError](err)
	_, corrupt := errors.AsType[*storage.CorruptionError](err)
	switch {
	case errors.Is(err, storage.ErrOutOfMemory):
		return "OOM command not allowed when used memory > 'maxmemory'.", tally.OutOfMemory
	case errors.Is(err, storage.ErrDiskFull):
		return "MISCONF the disk is full; writes are refused until it has room", tally.DiskFull
	case errors.Is(err, storage.ErrTooLarge), errors.Is(err, storage.ErrTooManyLinks), errors.Is(err, codec.ErrFrameTooLarge):
		cause = tally.OverLimit
	case unreadable, errors.Is(err, codec.ErrMalformed):
		cause = tally.Malformed
	case corrupt, errors.Is(err, storage.ErrFailed), errors.Is(err, storage.ErrClosed):
		cause = tally.Internal
	}
	return code + strings.ToValidUTF8(err.Error(), "?"), cause
}

// report counts an error that is about to be sent, and returns its message.
func (s *Server) report(client *Client, err error) string {
	message, cause := explain(err)
	s.Counters.Errors[cause].Add(1)
	if cause == tally.Internal {
		s.Log.Error("a request failed", "error", message)
	} else if s.debugging {
		s.Log.Debug("refused a request", "client", client.ID, "cause", cause.String(), "error", s.withoutPassword(message))
	}
	return message
}

// withoutPassword withholds a message that quotes the password, as that for a mistyped AUTH does.
func (s *Server) withoutPassword(message string) string {
	if s.Password != "" && strings.Contains(message, strings.Trim(quote([]byte(s.Password)), "'")) {
		return "(withheld)"
	}
	return message
}

// AppendError appends a whole error reply. A native one has a message only after CALL.
func AppendError(out []byte, protocol Protocol, afterCall bool, message string) []byte {
	switch {
	case protocol != Native:
		return resp.AppendError(out, message)
	case afterCall:
		return codec.AppendErrorFrame(out, codec.ReplyError(message))
	default:
		return codec.AppendErrorFrame(out, "")
	}
}
