// Package typing gives types to the words that people type: a value is JSON if it
// can be, and everything else, keys included, is text.
package typing

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"crabdb/codec"
)

// Value reads text as JSON, or else as Text. What opens like a List or Map and is
// not JSON is surely a mistake, and an error.
func Value(text []byte) (codec.Object, error) {
	value, err := codec.AppendFromJSON(nil, text)
	if err != nil && !opensContainer(text) && !isNumberOutOfRange(text, err) {
		return codec.AppendString(nil, text), nil
	}
	return value, err
}

func opensContainer(text []byte) bool {
	text = bytes.TrimSpace(text)
	return len(text) > 0 && (text[0] == '{' || text[0] == '[')
}

// isNumberOutOfRange tells 1e999 from text that only starts like it, such as a hash in hex.
func isNumberOutOfRange(text []byte, err error) bool {
	return errors.Is(err, codec.ErrMalformed) && jsontext.Value(text).IsValid()
}

// Word is one argument as it was typed.
type Word struct {
	Text string // what it says where text is due
	JSON string // what it says where JSON is due; this differs for "a quoted string"
}

// Plain returns words that a Unix shell has already freed of their quotes.
func Plain(args []string) []Word {
	words := make([]Word, len(args))
	for i, arg := range args {
		words[i] = Word{Text: arg, JSON: arg}
	}
	return words
}

// Arguments converts the words that follow a command's name into its arguments.
func Arguments(command string, words []Word) ([]any, error) {
	command = strings.ToUpper(command)
	args := make([]any, len(words))
	for i, word := range words {
		args[i] = word.Text
		asValue := values[command].has(i) || command == "SET" && i > 2 && strings.EqualFold(words[i-1].Text, "IFEQ")
		if !asValue && !documents[command].has(i) {
			continue
		}
		value, err := Value([]byte(word.JSON))
		if err != nil {
			return nil, fmt.Errorf("argument %d of %s: %w", i+1, command, err)
		}
		if asValue {
			args[i] = value
		} else {
			args[i] = value.String()
		}
	}
	return args, nil
}

// places are the positions first, first+step and so on among a command's arguments,
// counted from 0. A step of 0 means the first alone. Position 0 is always a key, which
// leaves the zero value to mean none.
type places struct{ first, step int }

func (p places) has(i int) bool {
	return p.first > 0 && (i == p.first || p.step > 0 && i > p.first && (i-p.first)%p.step == 0)
}

// values are the arguments that take any object.
var values = map[string]places{
	"SET": {1, 0}, "PUT": {1, 0}, "SETNX": {1, 0}, "GETSET": {1, 0}, "DELIFEQ": {1, 0},
	"SETEX": {2, 0}, "PSETEX": {2, 0}, "HSETNX": {2, 0},
	"MSET": {1, 2}, "MSETNX": {1, 2}, "HSET": {2, 2}, "HMSET": {2, 2},
}

// documents are the arguments that take JSON text.
var documents = map[string]places{"JSON.SET": {2, 0}, "JSON.MERGE": {2, 0}, "JSON.ARRAPPEND": {2, 1}}
