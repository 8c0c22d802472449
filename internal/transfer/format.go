package transfer

import (
	"bytes"
	"io"
)

// Format is a way to lay out keys and values in JSON.
type Format string

// The formats. Records, of either sort, may follow one another or stand in arrays.
const (
	Detect  Format = "auto"
	Exports Format = "export"  // records as [Export] writes them
	Object  Format = "object"  // one object of keys to values
	Records Format = "records" // any objects, each stored whole under one of its fields
)

// detect takes the input for an [Object] unless it starts with an array, or with an
// object that has a key, a value, and no field foreign to an export. It returns a
// reader of all the input, and leaves errors for that reader to meet.
func detect(r io.Reader) (Format, io.Reader) {
	in := newInput(r)
	format := Exports
	if in.PeekKind() == '{' && !startsWithExport(in) {
		format = Object
	}
	return format, io.MultiReader(bytes.NewReader(in.kept), r)
}

func startsWithExport(in *input) bool {
	_ = in.skipToken() // it was peeked
	seen := make(map[string]bool)
	for in.PeekKind() == '"' {
		name, err := in.readName()
		field := string(name)
		if err != nil || seen[field] || field != keyField && field != valueField && field != expiryField {
			return false
		}
		seen[field] = true
		if in.SkipValue() != nil {
			break
		}
	}
	return seen[keyField] && seen[valueField]
}
