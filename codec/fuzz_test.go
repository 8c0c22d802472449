package codec_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"testing"

	"crabdb/codec"
)

func FuzzObject(f *testing.F) {
	for _, g := range goldenObjects {
		f.Add(unhex(f, g.hex))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		o, err := codec.Parse(b)
		if err != nil {
			return
		}
		if _, err := codec.AppendFromJSON(nil, codec.AppendJSON(nil, o)); err != nil {
			t.Fatalf("%x is written as %s, which does not read back: %v", b, o, err)
		}
	})
}

func FuzzRequest(f *testing.F) {
	f.Add(unhex(f, "000000000000000d 01 0001 61 01 0000000000000001"))
	f.Add(unhex(f, "0000000000000007 00 0001 61 01 01 02"))
	f.Add(unhex(f, "0000000000000008 03 03 0001 02 0001 78"))
	f.Fuzz(func(t *testing.T, b []byte) {
		body, size, err := codec.NextFrame(b, 1<<20)
		if err != nil || size > len(b) {
			return
		}
		var r codec.Request
		err = r.Parse(body)
		if err != nil {
			return
		}
		// Only GET has several spellings: its parameters may repeat, or name depth 0.
		if again := must(codec.AppendRequest(nil, r)); r.Op != codec.OpGet && !bytes.Equal(again, b[:size]) {
			t.Fatalf("%x was read as %x", b[:size], again)
		}
	})
}

func FuzzJSON(f *testing.F) {
	for _, g := range goldenObjects {
		f.Add([]byte(g.json))
	}
	f.Add([]byte(`{"a":1,"a":{"_map":{"_bytes":2}}}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		b, err := codec.AppendFromJSON(nil, text)
		if err != nil {
			if !errors.Is(err, codec.ErrNotJSON) && !errors.Is(err, codec.ErrMalformed) {
				t.Fatalf("%q: untyped error %v", text, err)
			}
			return
		}
		o, err := codec.Parse(b)
		if err != nil || !json.Valid(text) {
			t.Fatalf("%q was accepted as %x: %v", text, b, err)
		}
		if again := must(codec.AppendFromJSON(nil, codec.AppendJSON(nil, o))); !bytes.Equal(again, b) {
			t.Fatalf("%q gave %x, and its JSON %x", text, b, again)
		}
	})
}
