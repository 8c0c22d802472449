package command

import (
	"bytes"
	"slices"
	"strings"
)

// groups names each group: in a word for COMMAND DOCS, and as a heading.
var groups = [...]struct{ word, heading string }{
	groupConnection:   {"connection", "Connection"},
	groupValues:       {"values", "Values"},
	groupKeys:         {"keys", "Keys"},
	groupExpiry:       {"expiry", "Expiry"},
	groupFields:       {"fields", "A Map's fields"},
	groupDocuments:    {"documents", "Documents"},
	groupLinks:        {"links", "Links"},
	groupTransactions: {"transactions", "Transactions"},
	groupServer:       {"server", "Server"},
	groupByHand:       {"typing", "For typing by hand"},
}

func init() {
	register(groupConnection, &command{name: "command", arity: -1, flags: slow | local, run: commandInfo,
		summary: "Describes every command, as COMMAND INFO does.", subcommands: []*command{
			{name: "command|count", arity: 2, flags: local, run: countCommands,
				summary: "Returns the number of commands."},
			{name: "command|info", arity: -2, flags: slow | local, run: commandInfo,
				syntax: "[name ...]", summary: "Returns commands' arities, flags and key positions."},
			{name: "command|docs", arity: -2, flags: slow | local, run: commandDocs,
				syntax: "[name ...]", summary: "Returns commands' summaries, groups and arguments."},
		}})
}

// usage returns the command's name and arguments.
func (c *command) usage() string { return strings.TrimSpace(c.title() + " " + c.syntax) }

// namedCommand finds the command that word i names, as "get" or "client|id", or nil.
func (c *call) namedCommand(i int) *command {
	name, sub, hasSub := bytes.Cut(c.word(i), []byte("|"))
	cmd := lookUp("", name)
	if cmd != nil && hasSub {
		return lookUp(cmd.name, sub)
	}
	return cmd
}

func countCommands(c *call) error {
	c.replyInt(int64(len(table)))
	return nil
}

func commandInfo(c *call) error {
	if c.count() <= 2 {
		c.replyCommandInfos(table)
		return nil
	}
	c.replyArray(c.count() - 2)
	for i := 2; i < c.count() && !c.overflowed(); i++ {
		if cmd := c.namedCommand(i); cmd != nil {
			c.replyCommandInfo(cmd)
		} else {
			c.replyNull()
		}
	}
	return nil
}

func (r *reply) replyCommandInfos(commands []*command) {
	r.replyArray(len(commands))
	for _, cmd := range commands {
		r.replyCommandInfo(cmd)
	}
}

func (r *reply) replyCommandInfo(cmd *command) {
	r.replyArray(10)
	r.replyString(cmd.name)
	r.replyInt(int64(cmd.arity))
	r.replyStatuses(cmd.redisFlags())
	r.replyInt(int64(cmd.keys.first))
	r.replyInt(int64(cmd.keys.last))
	r.replyInt(int64(cmd.keys.step))
	r.replySet(0) // ACL categories
	r.replySet(0) // tips for clusters
	r.replySet(0) // key specifications, which the positions make needless
	r.replyCommandInfos(cmd.subcommands)
}

func (r *reply) replyStatuses(set []string) {
	r.replySet(len(set))
	for _, status := range set {
		r.replyStatus(status)
	}
}

// redisFlags returns the command's flags by Redis's names for them.
func (c *command) redisFlags() (names []string) {
	switch {
	case c.is(writes):
		names = append(names, "write")
	case c.is(reads), c.group == groupKeys: // those that walk the keys open their own transactions
		names = append(names, "readonly")
	}
	if c.is(handshake) {
		names = append(names, "no_auth")
	}
	if c.is(noTransaction) {
		names = append(names, "no_multi")
	}
	return names
}

func commandDocs(c *call) error {
	if c.count() == 2 {
		c.replyCommandDocs(table)
		return nil
	}
	var named []*command
	for i := 2; i < c.count(); i++ {
		if cmd := c.namedCommand(i); cmd != nil && !slices.Contains(named, cmd) {
			named = append(named, cmd)
		}
	}
	c.replyCommandDocs(named)
	return nil
}

func (r *reply) replyCommandDocs(commands []*command) {
	r.replyMap(len(commands))
	for _, cmd := range commands {
		r.replyName(cmd.name)
		r.replyMap(3)
		r.replyPair("summary", cmd.summary)
		r.replyPair("group", groups[cmd.group].word)
		if cmd.subcommands != nil {
			r.replyName("subcommands")
			r.replyCommandDocs(cmd.subcommands)
		} else {
			r.replyName("arguments")
			r.replyArguments(cmd.syntax)
		}
	}
}

// replyArguments describes a syntax well enough for redis-cli to show it again:
// each word, or outermost pair of brackets, is an argument with that text for a name.
func (r *reply) replyArguments(syntax string) {
	var arguments []string
	for word := range strings.FieldsSeq(syntax) {
		if last := len(arguments) - 1; last >= 0 && strings.Count(arguments[last], "[") > strings.Count(arguments[last], "]") {
			arguments[last] += " " + word
		} else {
			arguments = append(arguments, word)
		}
	}
	r.replyArray(len(arguments))
	for _, name := range arguments {
		var flags []string
		if name[0] == '[' {
			name, flags = name[1:len(name)-1], []string{"optional"}
		}
		r.replyMap(3)
		r.replyPair("name", name)
		r.replyPair("type", "string")
		r.replyName("flags")
		r.replyStatuses(flags)
	}
}
