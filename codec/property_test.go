package codec_test

import (
	"bytes"
	"encoding/json"
	"math"
	"testing"

	"pgregory.net/rapid"

	"crabdb/codec"
	"crabdb/internal/seeded"
)

func must(b []byte, err error) []byte {
	if err != nil {
		panic(err)
	}
	return b
}

func drawObject(t *rapid.T, dst []byte, depth int) []byte {
	kind := codec.Kind(rapid.IntRange(0, 8).Draw(t, "kind"))
	if depth == 0 && (kind == codec.List || kind == codec.Map) {
		kind = codec.Link
	}
	switch kind {
	case codec.Int:
		return codec.AppendInt(dst, rapid.Int64().Draw(t, "int"))
	case codec.Text:
		return codec.AppendString(dst, rapid.String().Draw(t, "text"))
	case codec.List:
		n := rapid.IntRange(0, 4).Draw(t, "items")
		for dst = codec.AppendList(dst, n); n > 0; n-- {
			dst = drawObject(t, dst, depth-1)
		}
		return dst
	case codec.Map:
		name := rapid.OneOf(rapid.SampledFrom([]string{"_link", "_bytes", "_map"}), rapid.String())
		names := rapid.SliceOfNDistinct(name, 0, 3, rapid.ID).Draw(t, "names")
		dst = codec.AppendMap(dst, len(names))
		for _, name := range names {
			dst = drawObject(t, must(codec.AppendName(dst, name)), depth-1)
		}
		return dst
	case codec.Link:
		return must(codec.AppendLink(dst, rapid.SliceOf(rapid.Byte()).Draw(t, "target")))
	case codec.Bool:
		return codec.AppendBool(dst, rapid.Bool().Draw(t, "bool"))
	case codec.Float:
		return must(codec.AppendFloat(dst, rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64).Draw(t, "float")))
	case codec.Bytes:
		return codec.AppendBytes(dst, rapid.SliceOf(rapid.Byte()).Draw(t, "bytes"))
	default:
		return codec.AppendNull(dst)
	}
}

func TestEveryObjectRoundTripsThroughJSON(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		o, err := codec.Parse(drawObject(t, nil, 4))
		if err != nil {
			t.Fatal(err)
		}
		text := codec.AppendJSON(nil, o)
		if back, err := codec.AppendFromJSON(nil, text); err != nil || !bytes.Equal(back, o) || !json.Valid(text) {
			t.Fatalf("%x became %s and then %x, %v", []byte(o), text, back, err)
		}
	})
}

func TestNoPrefixOfAnObjectIsAnObject(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		b := drawObject(t, nil, 3)
		for cut := range b {
			if _, err := codec.Parse(b[:cut:cut]); err == nil {
				t.Fatalf("%x parses when cut at %d", b, cut)
			}
		}
	})
}

// withoutLinks rebuilds o through the accessors, with the length of each link's target in its place.
func withoutLinks(dst []byte, o codec.Object) []byte {
	switch o.Kind() {
	case codec.Link:
		return codec.AppendInt(dst, int64(len(o.Bytes())))
	case codec.List:
		dst = codec.AppendList(dst, o.Len())
		for _, item := range o.Items() {
			dst = withoutLinks(dst, item)
		}
		return dst
	case codec.Map:
		dst = codec.AppendMap(dst, o.Len())
		for name, value := range o.Fields() {
			dst = withoutLinks(must(codec.AppendName(dst, name)), value)
		}
		return dst
	default:
		return append(dst, o...)
	}
}

func TestReplacingLinksEqualsRebuilding(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		o := codec.Object(drawObject(t, nil, 4))
		got := must(codec.AppendReplacingLinks(nil, o, func(dst []byte, link codec.Object) ([]byte, error) {
			return withoutLinks(dst, link), nil
		}))
		if want := withoutLinks(nil, o); !bytes.Equal(got, want) {
			t.Fatalf("%s became %x; want %x", o, got, want)
		}
	})
}
