// Package display prints objects and messages, for people and for scripts, so that no
// text in them can act on a terminal. Objects are printed as JSON.
package display

import (
	"io"
	"os"
	"strings"

	"golang.org/x/term"

	"crabdb/codec"
)

// Printer writes results. The zero settings give compact JSON, one value a line.
type Printer struct {
	Out    io.Writer
	Indent bool
	Color  bool
}

// For returns the printer that suits out: indented on a terminal, and coloured there
// unless NO_COLOR or TERM says otherwise.
func For(out io.Writer) Printer {
	terminal := IsTerminal(out)
	return Printer{Out: out, Indent: terminal, Color: terminal && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"}
}

// IsTerminal reports whether a reader or writer is a terminal.
func IsTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Value prints an object as JSON.
func (p Printer) Value(o codec.Object) error {
	text := AppendEscaped(nil, codec.AppendJSON(nil, o))
	if p.Indent {
		text = p.layOut(text)
	}
	return p.line(text)
}

// Reply prints the result of a command. Prose is shown as lines, and JSON text as
// the value that it spells, where Value would give one long string.
func (p Printer) Reply(command string, o codec.Object) error {
	command = strings.ToUpper(command)
	switch {
	case o.Kind() == codec.List && command == "HELP":
		var lines []string
		for _, line := range o.Items() {
			lines = append(lines, string(line.Bytes()))
		}
		return p.Prose(strings.Join(lines, "\n"))
	case o.Kind() == codec.List && command == "JSON.MGET":
		values := codec.AppendList(nil, o.Len())
		for _, item := range o.Items() {
			values = append(values, spelled(item)...)
		}
		return p.Value(values)
	case o.Kind() != codec.Text:
	case command == "INFO", command == "CLIENT" && strings.HasSuffix(string(o.Bytes()), "\n"):
		return p.Prose(string(o.Bytes()))
	case command == "JSON.GET", command == "JSON.NUMINCRBY":
		return p.Value(spelled(o))
	}
	return p.Value(o)
}

// spelled returns the value that o's text is the JSON of, or else o.
func spelled(o codec.Object) codec.Object {
	if value, err := codec.AppendFromJSON(nil, o.Bytes()); err == nil {
		return value
	}
	return o
}

// Prose prints text that is meant to span lines.
func (p Printer) Prose(text string) error {
	for line := range strings.Lines(text) {
		if err := p.line(AppendEscaped(nil, []byte(strings.TrimRight(line, "\r\n")))); err != nil {
			return err
		}
	}
	return nil
}

// Problem prints a message on one line, in red.
func (p Printer) Problem(message string) error {
	return p.line(p.paint(nil, red, AppendEscaped(nil, []byte(message))))
}

func (p Printer) line(text []byte) error {
	_, err := p.Out.Write(append(text, '\n'))
	return err
}
