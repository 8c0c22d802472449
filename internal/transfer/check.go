package transfer

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/cespare/xxhash/v2"

	"crabdb/internal/spool"
	"crabdb/internal/textfile"
)

// requestOverhead is more than what a request adds to one key and its value.
const requestOverhead = 64

// To find repeats, keys are sorted behind their hashes, which differ sooner than they do.
const hashSize = 8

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
	var keys spool.Sorter
	defer keys.Close()
	var hashed []byte

	p := parser{input: newInput(r), Options: options, emit: func(r record) error {
		if err := plan.add(r); err != nil {
			return err
		}
		hashed = append(binary.BigEndian.AppendUint64(hashed[:0], xxhash.Sum64(r.key)), r.key...)
		return keys.Add(hashed, uint64(r.line))
	}}
	err := p.parse()
	if err != nil {
		err = p.locate(err)
	} else {
		err = findRepeats(&keys)
	}
	if err != nil {
		plan.Close()
		return nil, err
	}
	return plan, nil
}

// Close frees the plan's temporary file.
func (p *Plan) Close() { p.records.Close() }

func (p *Plan) add(r record) error {
	if size := len(r.key) + len(r.value) + requestOverhead; size > p.server.MaxRequest {
		return fmt.Errorf("the record takes %d bytes, and the server's --max-request is %d", size, p.server.MaxRequest)
	}
	p.Len++
	header := r.header()
	return p.records.Add(header[:], r.key, r.value)
}

// findRepeats reports the repeat that comes first in the input, and counts the others.
func findRepeats(keysWithLines *spool.Sorter) error {
	var previous, repeated []byte
	var previousLine, firstLine, secondLine uint64
	repeats := 0
	err := keysWithLines.Each(func(key []byte, line uint64) error {
		if previousLine > 0 && bytes.Equal(key, previous) {
			if repeats++; repeats == 1 || line < secondLine {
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
