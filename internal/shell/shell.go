// Package shell runs commands as people type them, at a terminal or into a script.
package shell

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"crabdb/client"
	"crabdb/codec"
	"crabdb/internal/display"
	"crabdb/internal/typing"
)

const usage = `
In the shell:
  get KEY [DEPTH]   reads a value, following links to that depth
  set KEY VALUE     VALUE is JSON, which may span lines, or else text: set user:1 {"name": "Ada"}
  link KEY TARGET   stores a link
  delete KEY, del KEY...
  quit, exit
Tab completes commands and keys. Quote a word that has spaces.`

var errQuit = errors.New("quit")

// Shell is one user's commands to one server.
type Shell struct {
	server  connection
	printer display.Printer
}

// New returns a shell that prints results to out. It must be closed.
func New(dialer client.Dialer, addr string, out io.Writer) *Shell {
	return &Shell{server: connection{dialer: dialer, addr: addr}, printer: display.For(out)}
}

// Connect dials the server. If that fails with [client.ErrAuth], the shell may still
// be run, and the password given there.
func (s *Shell) Connect(ctx context.Context) error { return s.server.connect(ctx) }

// Close ends the connection.
func (s *Shell) Close() { s.server.close() }

// read returns the words of the command that starts with line, and none for a comment.
func (s *Shell) read(line string, more func() (string, error)) ([]typing.Word, error) {
	if strings.HasPrefix(strings.TrimLeft(line, blanks), "#") {
		return nil, nil
	}
	words, err := split(line, more)
	if _, mistyped := errors.AsType[syntaxError](err); mistyped {
		s.server.skip()
	}
	return words, err
}

// run runs one command, and prints its result.
func (s *Shell) run(ctx context.Context, words []typing.Word) error {
	name, words := strings.ToUpper(words[0].Text), words[1:]
	switch {
	case name == "QUIT", name == "EXIT":
		return errQuit
	case name == "AUTH" && s.server.db == nil && (len(words) == 1 || len(words) == 2 && words[0].Text == "default"):
		if err := s.server.logIn(ctx, words[len(words)-1].Text); err != nil {
			return err
		}
		return s.printer.Value(codec.AppendString(nil, "OK"))
	case name == "HELP" && len(words) == 1 && strings.EqualFold(words[0].Text, "exit"):
		return s.printer.Prose(usage)
	case name == "GET" && len(words) == 2:
		name, words = "RESOLVE", []typing.Word{words[0], plain("DEPTH"), words[1]}
	}
	args, err := typing.Arguments(name, words)
	if err != nil {
		s.server.skip()
		return err
	}
	result, err := s.server.call(ctx, name, args...)
	if err != nil {
		return withRemedy(err, name)
	}
	if err := s.printer.Reply(name, result); err != nil {
		return err
	}
	switch {
	case name == "EXEC":
		return execFailure(result)
	case name != "HELP" || s.server.queueing:
	case len(words) == 0:
		return s.printer.Prose(usage)
	case strings.EqualFold(words[0].Text, "get"):
		return s.printer.Prose("    In the shell, get KEY DEPTH also follows links to that depth.")
	}
	return nil
}

// execFailure reports a transaction that did not run, or in which a command failed.
func execFailure(results codec.Object) error {
	if results.Kind() == codec.Null {
		return errors.New("the transaction was discarded, because a watched key changed")
	}
	for i, result := range results.Items() {
		for name, message := range result.Fields() {
			if result.Len() == 1 && string(name) == "_error" {
				return fmt.Errorf("command %d of the transaction failed: %s", i+1, message.Bytes())
			}
		}
	}
	return nil
}

func withRemedy(err error, name string) error {
	switch message := err.Error(); {
	case strings.HasPrefix(message, "ERR unknown command") && name != "HELP":
		return fmt.Errorf("unknown command %.40q; type help for a list", name)
	case message == "ERR syntax error" && (name == "SET" || name == "PUT"):
		return fmt.Errorf("%w (quote a value that has spaces, or see help %s)", err, strings.ToLower(name))
	default:
		return err
	}
}
