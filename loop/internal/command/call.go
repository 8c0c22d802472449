package command

import (
	"strconv"
	"time"

	"crabdb/codec"
	"crabdb/storage"
)

// call is what a command works with: its words, its reply, and its transaction.
type call struct {
	*Request
	reply
	server *Server
	client *Client
	// tx is set for a command that reads or writes, and for any command inside EXEC.
	tx         *storage.Tx
	pipeline   *storage.Pipeline
	defaultTTL time.Duration
	// scratch is for values being built. It is emptied after each command, and only
	// ever appended to, so that earlier slices of it stay as they are.
	scratch []byte
}

// count returns the number of words, the command's name included.
func (c *call) count() int { return len(c.words) }

// word returns word i as bytes. Over CALL, that is the contents of Text or Bytes,
// the target of a Link, and the JSON of anything else.
func (c *call) word(i int) []byte {
	if c.form != typedWords {
		return c.words[i]
	}
	switch o := codec.Object(c.words[i]); o.Kind() {
	case codec.Text, codec.Bytes, codec.Link:
		return o.Bytes()
	default:
		return c.built(codec.AppendJSON(c.scratch, o))
	}
}

// object returns word i as a value to store: over CALL as it was sent, and over RESP as Text or Bytes.
func (c *call) object(i int) codec.Object {
	if c.form != plainWords {
		return c.words[i]
	}
	return c.built(codec.AppendString(c.scratch, c.words[i]))
}

// built takes the result of appending to c.scratch, and returns what was appended.
func (c *call) built(grown []byte) []byte {
	start := len(c.scratch)
	c.scratch = grown
	return grown[start:len(grown):len(grown)]
}

// says reports whether word i is the keyword, which is given in lower case.
func (c *call) says(i int, keyword string) bool {
	word := c.word(i)
	if len(word) != len(keyword) {
		return false
	}
	for j, b := range word {
		if toLower(b) != keyword[j] {
			return false
		}
	}
	return true
}

// integer returns word i as a number.
func (c *call) integer(i int) (int64, error) { return parseInteger(c.word(i)) }

// parseInteger takes only the one spelling that formatting the number gives, as Redis does.
func parseInteger(b []byte) (int64, error) {
	const maxLength = len("-9223372036854775808")
	if len(b) > maxLength {
		return 0, errNotInteger
	}
	var room [maxLength]byte
	n, err := strconv.ParseInt(string(b), 10, 64)
	if err != nil || string(strconv.AppendInt(room[:0], n, 10)) != string(b) {
		return 0, errNotInteger
	}
	return n, nil
}

// freshDeadline is the deadline of a value that is created or replaced with no expiry named.
func (c *call) freshDeadline() storage.Deadline {
	if c.defaultTTL == 0 {
		return storage.Never
	}
	return storage.Deadline(c.tx.Now().Add(c.defaultTTL + time.Millisecond - 1).UnixMilli())
}

// replace stores a new value under key, whatever it held.
func (c *call) replace(key []byte, value codec.Object) error {
	return c.tx.Set(key, value, c.freshDeadline())
}

// edit stores a changed value under key, which keeps its deadline if it exists.
func (c *call) edit(key []byte, value codec.Object) error {
	if info, ok := c.tx.Stat(key); ok {
		return c.tx.Set(key, value, info.Deadline)
	}
	return c.replace(key, value)
}

// view runs fn with c.tx set, for a command that has no transaction of its own or
// takes several. Like a command, fn may run again, and its reply is then written afresh.
func (c *call) view(fn func() error) error {
	if c.tx != nil {
		return fn()
	}
	start := len(c.out)
	err := c.pipeline.View(nil, func(tx *storage.Tx) error {
		c.tx, c.out = tx, c.out[:start]
		return fn()
	})
	c.tx = nil
	return err
}
