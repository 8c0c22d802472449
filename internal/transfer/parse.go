package transfer

import (
	"errors"
	"fmt"
	"io"

	"github.com/go-json-experiment/json/jsontext"

	"crabdb/codec"
)

const askForKeyField = "to store each record under one of its fields, name it with --key-field"

// parser turns input into records. Its buffers are reused from one to the next.
type parser struct {
	*input
	Options
	emit func(draft) error

	key, value []byte // the value as JSON
}

func (p *parser) parse() error {
	switch p.Format {
	case Object:
		return p.parseObject()
	case Records:
		return p.parseSequence(p.parseRecord)
	default:
		return p.parseSequence(p.parseExport)
	}
}

func (p *parser) parseObject() error {
	if kind := p.startRecord(); kind != '{' {
		return p.expectEnd(kind, "this is not an object of keys to values")
	}
	err := p.eachField(p.startRecord, func(name []byte) error {
		p.key = append(append(p.key[:0], p.Prefix...), name...)
		value, err := p.ReadValue()
		if err != nil {
			return err
		}
		return p.finish(value, never)
	})
	if err != nil {
		return err
	}
	return p.expectEnd(p.startRecord(), "more follows the first object, which is not a record of an export (key, value, "+
		"perhaps expires_at, nothing else); "+askForKeyField)
}

// expectEnd takes the kind of the next token, and the error to give if there is one.
func (p *parser) expectEnd(kind jsontext.Kind, otherwise string) error {
	if kind != 0 {
		return errors.New(otherwise)
	}
	if err := p.skipToken(); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func (p *parser) parseSequence(parseOne func() error) (err error) {
	for err == nil {
		switch kind := p.startRecord(); {
		case kind == '{':
			err = parseOne()
		case kind == '[' && p.StackDepth() == 0, kind == ']', kind == '}':
			err = p.skipToken()
		case kind == 0:
			return p.expectEnd(kind, "")
		default:
			var text jsontext.Value
			if text, err = p.ReadValue(); err == nil {
				err = fmt.Errorf("a record must be a JSON object, not %.40s", text)
			}
		}
	}
	return err
}

// eachField reads an object. For each field it calls peek, then reads the name, and
// leaves the value to visit.
func (p *parser) eachField(peek func() jsontext.Kind, visit func(name []byte) error) error {
	err := p.skipToken()
	for err == nil && peek() != '}' {
		var name []byte
		if name, err = p.readName(); err == nil {
			err = visit(name)
		}
	}
	if err != nil {
		return err
	}
	return p.skipToken()
}

func (p *parser) parseExport() error {
	var hasKey, hasValue, hasExpiry bool
	expiresAt := int64(never)
	err := p.eachField(p.PeekKind, func(name []byte) (err error) {
		var text jsontext.Value
		switch {
		case string(name) == keyField && !hasKey:
			hasKey, err = true, p.readKey(keyField)
		case string(name) == valueField && !hasValue:
			text, err = p.ReadValue()
			hasValue, p.value = true, append(p.value[:0], text...)
		case string(name) == expiryField && !hasExpiry:
			hasExpiry = true
			if text, err = p.ReadValue(); err == nil {
				expiresAt, err = parseExpiry(text)
			}
		case string(name) == keyField, string(name) == valueField, string(name) == expiryField:
			err = fmt.Errorf("the record has the field %q twice", name)
		default:
			err = fmt.Errorf("a record of an export has no field %.40q; %s", name, askForKeyField)
		}
		return err
	})
	switch {
	case err != nil:
		return err
	case !hasKey:
		return fmt.Errorf("the record has no field %q", keyField)
	case !hasValue:
		return fmt.Errorf("the record has no field %q", valueField)
	default:
		return p.finish(p.value, expiresAt)
	}
}

func (p *parser) parseRecord() error {
	found := false
	err := p.eachField(p.PeekKind, func(name []byte) error {
		switch {
		case string(name) != p.KeyField:
			_, err := p.ReadValue()
			return err
		case found:
			return fmt.Errorf("the record has the field %q twice", name)
		default:
			found = true
			return p.readKey(p.KeyField)
		}
	})
	switch {
	case err != nil:
		return err
	case !found:
		return fmt.Errorf("the record has no field %q; it has %s", p.KeyField, fieldNames(p.recordText()))
	case len(p.key) == len(p.Prefix):
		return fmt.Errorf("the field %q is empty", p.KeyField)
	default:
		return p.finish(p.recordText(), never)
	}
}

func fieldNames(text []byte) string {
	const most = 8
	var names []string
	fields, _ := codec.AppendFromJSON(nil, text) // a record with two faults is told of one
	for name := range codec.Object(fields).Fields() {
		if len(names) == most {
			return fmt.Sprintf("%.40q and more", names)
		}
		names = append(names, string(name))
	}
	return fmt.Sprintf("%.40q", names)
}

func (p *parser) readKey(field string) error {
	text, err := p.ReadValue()
	if err != nil {
		return err
	}
	if p.key, err = appendKey(append(p.key[:0], p.Prefix...), text); err != nil {
		return fmt.Errorf("the field %q %w", field, err)
	}
	return nil
}

func (p *parser) finish(value []byte, expiresAt int64) error {
	if len(p.key) > codec.MaxKey {
		return codec.ErrKeyTooLong
	}
	return p.emit(draft{key: p.key, json: value, expiresAt: expiresAt, line: p.line})
}
