package transfer

import (
	"bytes"
	"cmp"
	"fmt"
	"io"

	"crabdb/internal/spool"
	"crabdb/internal/textfile"
)

// requestOverhead is more than what a request adds to one key and its value.
const requestOverhead = 64

// Options say how to read the input.
type Options struct {
	Format   Format
	KeyField string // of the format Records
	Prefix   string // for every key, but not for the targets of links
	Server
}

// Plan is input that has been found fit to import.
type Plan struct {
	Format Format // never Detect
	Len    int    // the number of records

	records spool.Queue
	server  Server
}

// Check reads all of r. Its errors name the line and the cause.
func Check(r io.Reader, options Options) (*Plan, error) {
	r = textfile.NewReader(r)
	if options.Format == Detect {
		options.Format, r = detect(r)
	}
	plan := &Plan{Format: options.Format, server: options.Server}
	in := startIntake(plan)
	defer in.keys.Close()

	p := parser{input: newInput(r), Options: options, emit: in.add}
	err := p.parse()
	if err != nil {
		err = p.locate(err)
	}
	if err = cmp.Or(in.finish(), err); err == nil { // the intake's error lies earlier in the input
		err = findRepeats(&in.keys)
	}
	if err != nil {
		plan.Close()
		return nil, err
	}
	return plan, nil
}

// Close frees the plan's temporary file.
func (p *Plan) Close() { p.records.Close() }

// findRepeats reports the repeat that comes first in the input, and counts the others.
func findRepeats(keysWithLines *spool.Sorter) error {
	var previous, repeated []byte
	var previousLine, firstLine, secondLine uint64
	repeats := 0
	err := keysWithLines.Each(func(key []byte, line uint64) error {
		if previousLine > 0 && bytes.Equal(key, previous) {
			repeats++
			if repeats == 1 || line < secondLine {
				repeated, firstLine, secondLine = bytes.Clone(key[hashSize:]), previousLine, line
			}
		}
		previous, previousLine = append(previous[:0], key...), line
		return nil
	})
	if err != nil || repeats == 0 {
		return err
	}
	err = fmt.Errorf("line %d: the key %.80q was already given on line %d", secondLine, repeated, firstLine)
	if repeats > 1 {
		return fmt.Errorf("%w (%d repeats in all)", err, repeats)
	}
	return err
}
