package codec_test

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"crabdb/codec"
)

// unhex reads bytes written out by hand, so that no expectation comes from our encoder.
func unhex(t testing.TB, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

var goldenObjects = []struct{ hex, json string }{
	{"00", `null`},
	{"01 000000000000002a", `42`},
	{"01 8000000000000000", `-9223372036854775808`},
	{"02 0002 6869", `"hi"`},
	{"02 0004 0a22c3a9", `"\n\"é"`},
	{"03 0000", `[]`},
	{"03 0002 00 06 01", `[null,true]`},
	{"04 0002 0001 62 00 0001 61 06 00", `{"b":null,"a":false}`},
	{"05 0006 757365723a31", `{"_link":"user:1"}`},
	{"05 0001 ff", `{"_link":{"_bytes":"/w=="}}`},
	{"07 3ff8000000000000", `1.5`},
	{"07 4000000000000000", `2.0`},
	{"07 8000000000000000", `-0.0`},
	{"07 444b1ae4d6e2ef50", `1e+21`},
	{"08 0003 00ff10", `{"_bytes":"AP8Q"}`},
	{"04 0001 0005 5f6c696e6b 02 0001 78", `{"_map":{"_link":"x"}}`},
	{"04 0001 0004 5f6d6170 05 0001 78", `{"_map":{"_map":{"_link":"x"}}}`},
	{"04 0002 0004 5f6d6170 05 0001 78 0001 62 00", `{"_map":{"_link":"x"},"b":null}`},
}

func TestObjectsMatchTheirJSON(t *testing.T) {
	for _, g := range goldenObjects {
		want := unhex(t, g.hex)
		o, err := codec.Parse(want)
		if err != nil || o.String() != g.json {
			t.Errorf("Parse(%s) = %s, %v; want %s", g.hex, o, err, g.json)
		}
		if got, err := codec.AppendFromJSON(nil, []byte(g.json)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("AppendFromJSON(%s) = %x, %v; want %s", g.json, got, err, g.hex)
		}
	}
}

func TestWideFormsStartAbove65535(t *testing.T) {
	for _, c := range []struct{ json, head string }{
		{`"` + strings.Repeat("a", 65535) + `"`, "02 ffff 61"},
		{`"` + strings.Repeat("a", 65536) + `"`, "82 00010000 61"},
		{"[true" + strings.Repeat(",null", 65534) + "]", "03 ffff 0601 00"},
		{"[true" + strings.Repeat(",null", 65535) + "]", "83 00010000 0601 00"},
		{`{"_bytes":"` + strings.Repeat("AAAA", 21846) + `"}`, "88 00010002 00"},
	} {
		b, err := codec.AppendFromJSON(nil, []byte(c.json))
		if err != nil || !bytes.HasPrefix(b, unhex(t, c.head)) {
			t.Fatalf("got %.8x, %v; want %s", b, err, c.head)
		}
		if o, err := codec.Parse(b); err != nil || o.String() != c.json {
			t.Errorf("%s does not round-trip: %v", c.head, err)
		}
	}
}

func TestRequestsMatchTheirBytes(t *testing.T) {
	for frame, want := range map[string]codec.Request{
		"000000000000000d 01 0001 61 01 0000000000000001": {Op: codec.OpSet, Key: []byte("a"), Value: unhex(t, "01 0000000000000001")},
		"0000000000000007 00 0001 61 01 01 02":            {Op: codec.OpGet, Key: []byte("a"), Depth: 2},
		"0000000000000003 00 0000":                        {Op: codec.OpGet},
		"0000000000000004 02 0001 ff":                     {Op: codec.OpDelete, Key: []byte{0xff}},
		"0000000000000008 03 03 0001 02 0001 78":          {Op: codec.OpCall, Value: unhex(t, "03 0001 02 0001 78")},
		"0000000000000001 ff":                             {Op: codec.OpClose},
	} {
		b := unhex(t, frame)
		for cut := range b {
			if _, size, err := codec.NextFrame(b[:cut], 100); err != nil || size <= cut || size > len(b) {
				t.Errorf("%s cut at %d: size %d, %v", frame, cut, size, err)
			}
		}
		body, _, _ := codec.NextFrame(b, 100)
		var got codec.Request
		err := got.Parse(body)
		if err != nil || got.Op != want.Op || got.Depth != want.Depth || !bytes.Equal(got.Key, want.Key) || !bytes.Equal(got.Value, want.Value) {
			t.Errorf("Parse(%s) = %+v, %v", frame, got, err)
		}
		if encoded, err := codec.AppendRequest(nil, want); err != nil || !bytes.Equal(encoded, b) {
			t.Errorf("AppendRequest(%+v) = %x, %v; want %s", want, encoded, err, frame)
		}
	}
}

func TestBadRequestsAreRefusedByCause(t *testing.T) {
	for body, cause := range map[string]string{
		"":                            "empty",
		"09":                          "unknown opcode 9",
		"00 00":                       "past the end",
		"00 0002 61":                  "past the end",
		"00 0000 01":                  "past the end",
		"00 0000 01 02 00":            "unknown GET parameter 2",
		"00 0000 01 01 02 00":         "left over",
		"02 0000 00":                  "left over",
		"ff 00":                       "left over",
		"01 0000":                     "past the end",
		"01 0000 00 00":               "left over",
		"01 0000 09":                  "unknown tag 0x09",
		"01 0000 85 00010000":         "unknown tag 0x85",
		"01 0000 01 00":               "past the end",
		"01 0000 02 0001 ff":          "Text is not UTF-8",
		"01 0000 04 0001 0001 ff 00":  "name is not UTF-8",
		"01 0000 03 0002 00":          "past the end",
		"01 0000 83 ffffffff":         "past the end",
		"01 0000 82 00000001 61":      "wide form",
		"01 0000 06 02":               "neither 0 nor 1",
		"01 0000 07 7ff0000000000000": "not finite",
		"01 0000 07 fff8000000000001": "not finite",
		"03 00":                       "CALL takes",
		"03 03 0000":                  "CALL takes",
		"03 03 0001 00":               "CALL takes",
	} {
		err := new(codec.Request).Parse(unhex(t, body))
		if !errors.Is(err, codec.ErrMalformed) || !strings.Contains(err.Error(), cause) {
			t.Errorf("Parse(%s) = %v; want %q", body, err, cause)
		}
	}
}

func TestFrameLengthIsBounded(t *testing.T) {
	for _, head := range []string{"0000000000000065", "0004000000000000", "ffffffffffffffff"} {
		if _, _, err := codec.NextFrame(unhex(t, head), 100); !errors.Is(err, codec.ErrFrameTooLarge) {
			t.Errorf("NextFrame(%s) = %v", head, err)
		}
	}
}

func TestErrorFrames(t *testing.T) {
	if got := codec.AppendErrorFrame(nil, ""); !bytes.Equal(got, unhex(t, "0000000000000001 ff")) {
		t.Errorf("bare error = %x", got)
	}
	if _, err := codec.ParseReply([]byte("\xffERR no")); !errors.Is(err, codec.ReplyError("ERR no")) {
		t.Errorf("ParseReply = %v", err)
	}
}

func TestNestingStopsAt512(t *testing.T) {
	for levels, want := range map[int]error{512: nil, 513: codec.ErrTooDeep, 200_000: codec.ErrTooDeep} {
		native := append(bytes.Repeat(unhex(t, "03 0001"), levels), 0)
		if _, err := codec.Parse(native); !errors.Is(err, want) {
			t.Errorf("Parse of %d levels = %v", levels, err)
		}
		for _, wrap := range [][2]string{{"[", "]"}, {`{"_map":{"_map":`, "}}"}} {
			text := strings.Repeat(wrap[0], levels) + `{"_link":{"_bytes":"/w=="}}` + strings.Repeat(wrap[1], levels)
			if _, err := codec.AppendFromJSON(nil, []byte(text)); !errors.Is(err, want) {
				t.Errorf("%d levels of %s = %v", levels, wrap[0], err)
			}
		}
	}
}

func TestJSONInputIsNormalised(t *testing.T) {
	many := `{"k":0` + strings.Repeat(`,"r":1`, 70_000) + `,"k":2}`
	for in, want := range map[string]string{
		` {"a": 1, "b": 2, "a": [3]} `: `{"a":[3],"b":2}`, //nolint:gocritic // the spaces are the point
		`{"_link":"a","_link":"b"}`:    `{"_link":"b"}`,
		`{"_map":{"a":1}}`:             `{"a":1}`,
		`{"\u005flink":"\u0041"}`:      `{"_link":"A"}`,
		`1E2`:                          `100.0`,
		many:                           `{"k":2,"r":1}`,
	} {
		got, err := codec.AppendFromJSON([]byte("kept"), []byte(in))
		if err != nil || string(got[:4]) != "kept" || codec.Object(got[4:]).String() != want {
			t.Errorf("AppendFromJSON(%.40s) = %q, %v; want %s", in, got, err, want)
		}
	}
}

func TestBadJSONIsRefusedByCause(t *testing.T) {
	for in, want := range map[string]struct {
		kind  error
		cause string
	}{
		``:                    {codec.ErrNotJSON, "ends too soon"},
		`[1,`:                 {codec.ErrNotJSON, "ends too soon"},
		`{"a" 1}`:             {codec.ErrNotJSON, "offset 5"},
		`{1:1}`:               {codec.ErrNotJSON, "must be a string"},
		`1 2`:                 {codec.ErrNotJSON, "more follows"},
		"\"\xff\"":            {codec.ErrNotJSON, "UTF-8"},
		`"\ud800"`:            {codec.ErrNotJSON, "surrogate"},
		`9223372036854775808`: {codec.ErrMalformed, "9223372036854775808 does not fit"},
		`1e999`:               {codec.ErrMalformed, "too large"},
		`{"_link":1}`:         {codec.ErrMalformed, "takes a key"},
		`{"_bytes":"*"}`:      {codec.ErrMalformed, "base64"},
		`{"_bytes":null}`:     {codec.ErrMalformed, "base64"},
		`{"_map":[]}`:         {codec.ErrMalformed, "JSON object"},
		`{"_link":"` + strings.Repeat("k", 65536) + `"}`: {codec.ErrKeyTooLong, "65,535"},
		`{"` + strings.Repeat("k", 65536) + `":1}`:       {codec.ErrMalformed, "field name"},
	} {
		got, err := codec.AppendFromJSON(nil, []byte(in))
		if !errors.Is(err, want.kind) || !strings.Contains(err.Error(), want.cause) || len(got) > 0 {
			t.Errorf("AppendFromJSON(%.40s) = %x, %v; want %q", in, got, err, want.cause)
		}
	}
}
