package command

import (
	"crabdb/codec"
	"crabdb/storage"
)

// form says how a request's words are encoded.
type form uint8

const (
	plainWords  form = iota // RESP: bytes
	typedWords              // CALL: objects
	opcodeWords             // GET, SET or DELETE: no name, the key as bytes, and any value as an object
)

// Request is a decoded request. It points into the session's input.
type Request struct {
	command *command // nil if there is no such command
	words   [][]byte
	// key is the first key, hashed, if there is one.
	key    storage.Key
	hasKey bool
	form   form
	depth  uint8 // of the GET opcode
}

// Key returns the request's first key, for prefetching.
func (r *Request) Key() (storage.Key, bool) { return r.key, r.hasKey }

// isDirect reports whether the request can do without a transaction.
func (r *Request) isDirect() bool {
	return r.hasKey && r.command.direct != nil && len(r.words) == max(r.command.arity, -r.command.arity)
}

// DecodeWords makes r a RESP request, of at least one word.
func (e *Executor) DecodeWords(r *Request, words [][]byte) {
	*r = Request{words: words}
	e.identify(r, words[0])
	if r.command != nil && r.command.keys.first > 0 && len(words) > r.command.keys.first {
		r.key, r.hasKey = e.store.Key(words[r.command.keys.first]), true
	}
}

// DecodeFrame makes r a native request other than CLOSE. It appends the words to room, and returns that.
func (e *Executor) DecodeFrame(r *Request, frame *codec.Request, room [][]byte) [][]byte {
	start := len(room)
	if frame.Op != codec.OpCall {
		room = append(room, nil, frame.Key, frame.Value)
		r.command, r.words, r.form, r.depth = opcodes[frame.Op], room[start:], opcodeWords, frame.Depth
		r.key, r.hasKey = e.store.Key(frame.Key), true
		return room
	}
	for _, word := range frame.Value.Items() {
		room = append(room, word)
	}
	*r = Request{words: room[start:], form: typedWords}
	e.identify(r, codec.Object(r.words[0]).Bytes())
	if r.command != nil && r.command.keys.first > 0 && len(r.words) > r.command.keys.first {
		if key := codec.Object(r.words[r.command.keys.first]); key.Kind() == codec.Text || key.Kind() == codec.Bytes {
			r.key, r.hasKey = e.store.Key(key.Bytes()), true
		}
	}
	return room
}

func (e *Executor) identify(r *Request, name []byte) {
	if len(name) == 3 && name[1]|0x20 == 'e' && name[2]|0x20 == 't' { // most of all traffic
		switch name[0] | 0x20 {
		case 'g':
			r.command = getCommand
			return
		case 's':
			r.command = setCommand
			return
		}
	}
	r.command = lookUp("", name)
	if r.command == nil || r.command.subcommands == nil || len(r.words) < 2 {
		return
	}
	word := r.words[1]
	if r.form == typedWords {
		word = codec.Object(word).Bytes()
	}
	if sub := lookUp(r.command.name, word); sub != nil {
		r.command = sub
	}
}

// keyWords yields the indexes of the words that are keys.
func (r *Request) keyWords(yield func(int) bool) {
	keys := r.command.keys
	if keys.last < 0 {
		keys.last += len(r.words)
	}
	for i := keys.first; i > 0 && i <= keys.last && i < len(r.words); i += keys.step {
		if !yield(i) {
			return
		}
	}
}

// size returns about how much memory a copy of the request takes.
func (r *Request) size() int {
	const requestBytes, wordBytes = 96, 24
	n := requestBytes
	for _, word := range r.words {
		n += wordBytes + len(word)
	}
	return n
}

// clone returns a copy of the request that does not point into the input.
func (r *Request) clone() Request {
	var size int
	for _, word := range r.words {
		size += len(word)
	}
	all, c := make([]byte, 0, size), Request{command: r.command, words: make([][]byte, len(r.words)), form: r.form, depth: r.depth}
	for i, word := range r.words {
		all = append(all, word...)
		c.words[i] = all[len(all)-len(word) : len(all) : len(all)]
	}
	return c
}
