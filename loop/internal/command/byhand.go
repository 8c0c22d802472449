package command

import (
	"bytes"
	"strings"

	"crabdb/internal/typing"
	"crabdb/storage"
)

func init() {
	register(groupByHand,
		&command{name: "put", arity: -3, flags: writes, keys: oneKey, run: putTyped,
			syntax: "key value [ttl=SECONDS]", summary: "Stores a value that is read as JSON if it can be, and else as Text."},
		&command{name: "delete", arity: 2, flags: writes, keys: oneKey, run: deleteKeys,
			syntax: "key", summary: "Removes a key, and returns 1 if it existed."},
		&command{name: "help", arity: -1, flags: local, run: help,
			syntax: "[command]", summary: "Lists the commands, or explains one."},
	)
}

func putTyped(c *call) error {
	deadline, err := c.putDeadline()
	if err != nil {
		return err
	}
	value := c.words[2]
	if err := c.afford(len(value)); err != nil {
		return err
	}
	if c.form == plainWords {
		if value, err = typing.Value(value); err != nil {
			return err
		}
	}
	c.replyOK()
	return c.tx.Set(c.word(1), value, deadline)
}

func (c *call) putDeadline() (storage.Deadline, error) {
	if c.count() == 3 {
		return c.freshDeadline(), nil
	}
	name, number, _ := bytes.Cut(c.word(3), []byte("="))
	if c.count() > 4 || !bytes.EqualFold(name, []byte("ttl")) {
		return 0, errorf("syntax error: write %s, with quotes around a value that has spaces", c.command.usage())
	}
	n, err := parseInteger(number)
	if err != nil || n <= 0 {
		return 0, errorf("ttl= takes a whole number of seconds above 0, not %s", quote(number))
	}
	at, err := c.unixMilli(n, seconds)
	return storage.Deadline(at), err
}

func help(c *call) error {
	if c.count() > 3 {
		return errArity(c.command)
	}
	var cmd *command
	var parent string
	for i := 1; i < c.count(); i++ {
		cmd = lookUp(parent, c.word(i))
		if cmd == nil {
			return errorf("unknown command %s; HELP lists them all", quote(c.word(i)))
		}
		parent = cmd.name
	}
	lines := helpLines(cmd)
	c.replyArray(len(lines))
	for _, line := range lines {
		c.replyStatus(line)
	}
	return nil
}

// helpLines explains a command and its subcommands, or with nil, lists the table.
func helpLines(cmd *command) (lines []string) {
	if cmd != nil {
		lines = []string{cmd.usage(), "    " + cmd.summary}
		for _, sub := range cmd.subcommands {
			lines = append(lines, helpLines(sub)...)
		}
		return lines
	}
	var names [len(groups)][]string
	for _, cmd := range table {
		names[cmd.group] = append(names[cmd.group], cmd.title())
	}
	for g, group := range groups {
		lines = append(lines, group.heading+": "+strings.Join(names[g], " "))
	}
	return append(lines, "HELP and a command's name explains that command.")
}
