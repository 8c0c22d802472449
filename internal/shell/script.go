package shell

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"crabdb/client"
	"crabdb/internal/display"
	"crabdb/internal/textfile"
)

// Script runs the commands that in holds. One that fails is reported to problems,
// with its line, and the rest still run, unless the server could not be reached or
// the outcome is unknown. The error says whether all went well.
func (s *Shell) Script(ctx context.Context, in io.Reader, problems io.Writer) error {
	lines := newLineReader(in)
	failures := 0
	for {
		first := lines.number + 1
		err := s.runNext(ctx, lines)
		if errors.Is(err, errQuit) {
			break
		}
		if err == nil {
			continue
		}
		if lines.broken || errors.Is(err, client.ErrUnknownOutcome) || errors.Is(err, client.ErrNotApplied) {
			return fmt.Errorf("line %d: %w; the lines after it were not run", first, err)
		}
		failures++
		if err := display.For(problems).Problem(fmt.Sprintf("line %d: %v", first, err)); err != nil {
			return err
		}
	}
	switch {
	case s.server.queueing:
		return errors.New("the input ends inside a transaction, which was discarded")
	case failures > 0:
		return fmt.Errorf("%s failed", display.Count(failures, "command"))
	default:
		return nil
	}
}

func (s *Shell) runNext(ctx context.Context, lines *lineReader) error {
	line, err := lines.next()
	if errors.Is(err, io.EOF) {
		return errQuit
	}
	if err != nil {
		return err
	}
	words, err := s.read(line, lines.next)
	if err != nil || len(words) == 0 {
		_, mistyped := errors.AsType[syntaxError](err)
		lines.broken = err != nil && !mistyped
		return err
	}
	return s.run(ctx, words)
}

type lineReader struct {
	scanner *bufio.Scanner
	rest    string // what the scanner gave after a lone CR, which ends a line too
	number  int    // of the line last read
	broken  bool   // there is no telling where the next command starts
}

func newLineReader(in io.Reader) *lineReader {
	scanner := bufio.NewScanner(textfile.NewReader(in))
	scanner.Buffer(nil, maxCommand)
	return &lineReader{scanner: scanner}
}

func (r *lineReader) next() (string, error) {
	if r.rest == "" {
		// After an error the scanner still offers what it has, which is half a command.
		more := r.scanner.Scan()
		if err := r.scanner.Err(); err != nil {
			r.broken = true
			return "", err
		}
		if !more {
			return "", io.EOF
		}
		r.rest = r.scanner.Text()
	}
	line, rest, _ := strings.Cut(r.rest, "\r")
	r.rest = rest
	r.number++
	return line, nil
}
