// Package command is the command table, and runs requests against it. One table
// serves native CALL, RESP2, RESP3 and typed lines, and drives COMMAND, HELP and the
// reference page.
//
// A command is a function of a call. If its flags say that it reads or writes, it
// runs inside a transaction, perhaps several times over; its reply and its writes
// count only from the last run, and only if that returns nil. So a command may write
// part of a reply, or some keys, and then fail.
package command

import (
	"fmt"
	"slices"
	"strings"
)

// command is a row of the table.
type command struct {
	name    string // in lower case; a subcommand's is "client|id"
	arity   int    // the words in a request, name included; -n means n or more
	flags   flag
	keys    keyRange
	syntax  string // the arguments, as HELP shows them
	summary string
	run     func(*call) error
	// direct, if set, is run's equal for a request of the least arity, without a transaction.
	direct func(*Executor, *Request) error
	// subcommands are picked by the second word. The command's own run, if any, is for when there is none.
	subcommands []*command

	group group
	id    int // its index in everyCommand
}

type flag uint8

const (
	reads         flag = 1 << iota // runs in a transaction
	writes                         // runs in a transaction that may write
	slow                           // always takes a worker, never the loop
	handshake                      // may run before authentication
	immediate                      // runs at once even after MULTI
	noTransaction                  // is refused after MULTI
	secret                         // its arguments are never logged or shown
	local                          // concerns this connection or this process, not the data
)

// keyRange says which words are keys, as COMMAND INFO does. A negative last counts from the end.
type keyRange struct{ first, last, step int }

var (
	oneKey  = keyRange{1, 1, 1}
	twoKeys = keyRange{1, 2, 1}
	allKeys = keyRange{1, -1, 1}
)

// group is a section of the reference.
type group uint8

const (
	groupConnection group = iota
	groupValues
	groupKeys
	groupExpiry
	groupFields
	groupDocuments
	groupLinks
	groupTransactions
	groupServer
	groupByHand
)

// maxName is longer than any command's name.
const maxName = 32

var (
	// table holds the top-level commands, by group and then in the order registered.
	table []*command
	// byName holds subcommands too.
	byName = map[string]*command{}
	// everyCommand holds the native opcodes too.
	everyCommand []*command
)

// register adds rows to the table. Each file of commands calls it from init.
func register(g group, commands ...*command) {
	for _, cmd := range commands {
		for _, c := range append([]*command{cmd}, cmd.subcommands...) {
			if byName[c.name] != nil || len(c.name) > maxName {
				panic(fmt.Sprintf("the command name %q is taken, or too long", c.name))
			}
			c.group, byName[c.name] = g, c
			enumerate(c)
		}
	}
	table = append(table, commands...)
	slices.SortStableFunc(table, func(a, b *command) int { return int(a.group) - int(b.group) })
}

func enumerate(c *command) *command {
	c.id, everyCommand = len(everyCommand), append(everyCommand, c)
	return c
}

// lookUp finds a command by its name in any letter case, or with a parent's name, a subcommand.
func lookUp(parent string, name []byte) *command {
	if len(name) > maxName {
		return nil
	}
	var room [2*maxName + 1]byte
	lower := room[:0]
	if parent != "" {
		lower = append(append(lower, parent...), '|')
	}
	for _, b := range name {
		if b == '|' {
			return nil
		}
		lower = append(lower, toLower(b))
	}
	return byName[string(lower)]
}

func toLower(b byte) byte {
	if 'A' <= b && b <= 'Z' {
		return b + 'a' - 'A'
	}
	return b
}

// title returns the name as people type it: "CLIENT ID".
func (c *command) title() string { return strings.ToUpper(strings.ReplaceAll(c.name, "|", " ")) }

func (c *command) is(flags flag) bool { return c.flags&flags != 0 }

func (c *command) accepts(words int) bool {
	return words == c.arity || c.arity < 0 && words >= -c.arity
}
