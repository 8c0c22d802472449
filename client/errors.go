package client

import (
	"errors"
	"fmt"
	"strings"

	"crabdb/client/internal/pipeline"
	"crabdb/codec"
)

// Test for these with [errors.Is].
var (
	// ErrNotFound means that there is no value: the key is absent or holds Null, or
	// the path leads nowhere. [Client.Exists] tells a stored Null from an absent key.
	ErrNotFound = errors.New("not found")
	// ErrWrongType means that a value does not suit the command or the Go type.
	ErrWrongType = errors.New("wrong type")
	// ErrAuth means that the password is missing or wrong.
	ErrAuth = errors.New("not authenticated")
	// ErrOutOfMemory means that the server is at its memory limit and refuses to grow.
	ErrOutOfMemory = errors.New("the server is out of memory")
	// ErrConflict means that a transaction gave up because its watched keys kept changing.
	ErrConflict = errors.New("the watched keys kept changing")
	// ErrNotApplied means that a call did not get through, and is safe to repeat.
	ErrNotApplied = errors.New("nothing was changed")
	// ErrUnknownOutcome means that a call was sent and not answered. It may have
	// taken effect, or may yet.
	ErrUnknownOutcome = errors.New("the outcome is unknown")
	// ErrClosed means that [Client.Close] or [Conn.Close] was called.
	ErrClosed = errors.New("the client is closed")
)

// ServerError is a refusal by the server. It starts with a code word such as ERR or
// WRONGTYPE, by which it matches this package's other errors.
type ServerError string

func (e ServerError) Error() string { return string(e) }

// Is reports whether target stands for the error's code word.
func (e ServerError) Is(target error) bool {
	code, _, _ := strings.Cut(string(e), " ")
	return codeWords[code] == target
}

var codeWords = map[string]error{
	"WRONGTYPE":  ErrWrongType,
	"NOAUTH":     ErrAuth,
	"WRONGPASS":  ErrAuth,
	"OOM":        ErrOutOfMemory,
	"NOTAPPLIED": ErrNotApplied,
	"UNKNOWN":    ErrUnknownOutcome,
}

func resultOf(reply pipeline.Reply) Result {
	if reply.Err != nil {
		return Result{Err: ServerError(reply.Err.Error())}
	}
	return Result{Value: reply.Value}
}

// repeatable is the failure of a call that changed nothing. It matches [ErrNotApplied],
// and reads as its cause alone.
type repeatable struct{ error }

func (r repeatable) Unwrap() []error { return []error{r.error, ErrNotApplied} }

func unexpected(command string, reply codec.Object) error {
	return fmt.Errorf("unexpected reply to %s: %.80s", command, reply)
}
