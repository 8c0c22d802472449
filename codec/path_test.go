package codec_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"crabdb/codec"
)

func mustPath(text string) codec.Path {
	p, err := codec.ParsePath([]byte(text))
	if err != nil {
		panic(err)
	}
	return p
}

func mustMerge(patch codec.Object) codec.Edit {
	edit, err := codec.Merge(patch)
	if err != nil {
		panic(err)
	}
	return edit
}

func fromJSON(text string) codec.Object { return must(codec.AppendFromJSON(nil, []byte(text))) }

func setTo(value codec.Object) codec.Edit {
	return func(dst []byte, _ codec.Object) ([]byte, error) { return append(dst, value...), nil }
}

func edited(o codec.Object, path string, edit codec.Edit) (codec.Object, error) {
	p := mustPath(path)
	return p.AppendEdited(nil, o, edit)
}

const sample = `{"a":{"b":[1,2,{"c":3}]},"x.y":4,"it's \"é\"":5,"":6,"$ref":7,"to":{"_link":"k"},"0":8,"*":9}`

var samplePaths = map[string]string{
	`$`: sample, `.`: sample,
	`$.a.b[0]`: `1`, `.a.b[0]`: `1`, `a.b[0]`: `1`, `["a"]['b'][ 0 ]`: `1`, `$.a.b.[0]`: `1`,
	`$.a.b[-1].c`: `3`, `$.a.b[-3]`: `1`, `$.a.b[-4]`: ``, `$.a.b[3]`: ``, `$.a.b[-9223372036854775808]`: ``,
	`$.a.b[*]`: `1 2 {"c":3}`, `$.a.*.*.c`: `3`, `$.a[*][1]`: `2`, `*.b[0]`: `1`,
	`$["x.y"]`: `4`, `$["it's \"\u00e9\""]`: `5`, `$['it\'s "é"']`: `5`, `$[""]`: `6`, `$.$ref`: `7`,
	`$.0`: `8`, `$[0]`: ``, `$["*"]`: `9`, `$.a.b.0`: ``,
	`$.to`: `{"_link":"k"}`, `$.to._link`: ``, `$.to.*`: ``,
}

func TestEverySpellingOfAPathFindsItsPlace(t *testing.T) {
	for text, want := range samplePaths {
		p := mustPath(text)
		if got := fmt.Sprint(slices.Collect(p.Find(fromJSON(sample)))); got != "["+want+"]" {
			t.Errorf("%s finds %s; want [%s]", text, got, want)
		}
		if p.Legacy() != (text[0] != '$') {
			t.Errorf("%s: Legacy is %v", text, p.Legacy())
		}
	}
}

func TestBadPathsAreRefusedByCause(t *testing.T) {
	for cause, paths := range map[string][]string{
		"it is empty":                        {``},
		"recursive descent is not supported": {`$..a`, `..a`, `$.a..`},
		"expressions are not supported":      {`$[?(@.a>1)]`, `$[(@.length-1)]`, `$.a.length()`},
		"slices are not supported":           {`$[1:2]`, `$[:2]`, `$[-1:]`},
		"unions are not supported":           {`$[1,2]`, `$["a", "b"]`},
		"not closed":                         {`$[`, `$[1`, `$["a]`, `$["a"`, `$["a\`},
		"must follow the dot":                {`$.`, `a.`},
		"at offset 1: a step starts with":    {`$a`, `$$`},
		"at offset 4: a step starts with":    {`$[0]a`},
		"spaces or punctuation":              {`$.a b`, `$.a*`, `$.a]`},
		"64-bit index":                       {`$[]`, `$[a]`, `$[--1]`, `$[99999999999999999999]`},
		"not a valid JSON string":            {`$["\x"]`, `$["\ud800"]`},
		"not UTF-8":                          {"$.\xff", "$['\xff']"},
		"longer than 65,535":                 {strings.Repeat("n", 65536)},
		"more than 4,096 steps":              {strings.Repeat(".a", 4097)},
	} {
		for _, text := range paths {
			if _, err := codec.ParsePath([]byte(text)); !errors.Is(err, codec.ErrBadPath) || !strings.Contains(err.Error(), cause) {
				t.Errorf("%.40q gives %v; want %q", text, err, cause)
			}
		}
	}
}

func TestMergeFollowsRFC7396(t *testing.T) {
	for _, c := range [][3]string{
		{`{"x":1,"y":2}`, `{"z":3,"x":0}`, `{"x":0,"y":2,"z":3}`},
		{`{"x":1,"y":null}`, `{"x":null,"z":null}`, `{"y":null}`},
		{`{"x":{"y":1,"z":2}}`, `{"x":{"y":null,"w":{"v":null}}}`, `{"x":{"z":2,"w":{}}}`},
		{`{"x":[1,2]}`, `{"x":[null,{"y":null}]}`, `{"x":[null,{"y":null}]}`},
		{`[1]`, `{"x":1,"y":null}`, `{"x":1}`},
		{`{"x":1}`, `null`, `null`},
		{`{"x":{"y":1}}`, `{"x":{"_link":"k"}}`, `{"x":{"_link":"k"}}`},
	} {
		if got, err := edited(fromJSON(c[0]), "$", mustMerge(fromJSON(c[1]))); err != nil || got.String() != c[2] {
			t.Errorf("%s patched by %s is %s, %v; want %s", c[0], c[1], got, err, c[2])
		}
	}
}

func TestAPatchIsBoundedInFields(t *testing.T) {
	const n = 1_000_001
	patch := append(codec.AppendMap(nil, n), make([]byte, 3*n)...)
	if _, err := codec.Merge(patch); !errors.Is(err, codec.ErrMalformed) {
		t.Errorf("got %v", err)
	}
}

func TestEditsMoveBetweenNarrowAndWideHeaders(t *testing.T) {
	withFields := func(n int) codec.Object {
		o := codec.AppendMap(codec.AppendList(nil, 2), n)
		for i := range n {
			o = codec.AppendBool(must(codec.AppendName(o, strconv.Itoa(i))), true)
		}
		return codec.AppendInt(o, 7)
	}
	withItems := func(n int) codec.Object { return append(codec.AppendList(nil, n), make([]byte, n)...) }
	narrow, wide := withFields(65535), withFields(65536)
	for i, c := range []struct {
		from, want codec.Object
		path       string
		edit       codec.Edit
	}{
		{narrow, wide, "$[0].65535", setTo(fromJSON("true"))},
		{wide, narrow, "$[0].65535", setTo(nil)},
		{narrow, wide, "$[0]", mustMerge(fromJSON(`{"65535":true}`))},
		{wide, narrow, "$[0]", mustMerge(fromJSON(`{"65535":null}`))},
		{wide, withFields(0), "$[0].*", setTo(nil)},
		{withItems(65536), withItems(65535), "$[-1]", setTo(nil)},
		{withItems(65537), withItems(65536), "$[0]", setTo(nil)},
	} {
		if got, err := edited(c.from, c.path, c.edit); err != nil || !bytes.Equal(got, c.want) {
			t.Errorf("case %d starts %.8x, %v; want %.8x", i, []byte(got), err, []byte(c.want))
		}
	}
}

func TestEditsMayNestToTheLimitAndNoFurther(t *testing.T) {
	nested := func(n int) codec.Object { return fromJSON(strings.Repeat(`{"a":`, n) + "1" + strings.Repeat("}", n)) }
	for _, last := range []string{".a", ".new"} {
		path := strings.Repeat(".a", 499) + last
		for levels, want := range map[int]error{12: nil, 13: codec.ErrTooDeep} {
			for _, edit := range []codec.Edit{setTo(nested(levels)), mustMerge(nested(levels))} {
				got, err := edited(nested(500), path, edit)
				if _, unfit := codec.Parse(got); !errors.Is(err, want) || err == nil && unfit != nil {
					t.Errorf("%d more levels at %s: %v, and the result %v; want %v", levels, last, err, unfit, want)
				}
			}
		}
	}
}

// largeDocument has 100 KB of small records, the worst case for a walk to its last field.
func largeDocument() codec.Object {
	const record = `{"id":12345,"name":"Ada Lovelace","tags":["red","green"],"score":1.5,"active":true}`
	return fromJSON(`{"users":[` + strings.Repeat(record+",", 1190) + record + `],"total":1191}`)
}

func readInt(doc codec.Object, text []byte) int64 {
	p, _ := codec.ParsePath(text)
	for found := range p.Find(doc) {
		return found.Int()
	}
	return 0
}

func TestReadingOneFieldAllocatesNothing(t *testing.T) {
	doc := largeDocument()
	if len(doc) < 100_000 {
		t.Fatalf("the document has only %d bytes", len(doc))
	}
	for path, want := range map[string]int64{`$.users[-1]["id"]`: 12345, `total`: 1191, `$.users[*].id`: 12345} {
		text, got := []byte(path), int64(0)
		if allocs := testing.AllocsPerRun(10, func() { got = readInt(doc, text) }); allocs != 0 || got != want {
			t.Errorf("%s gives %d with %v allocations", path, got, allocs)
		}
	}
}

func BenchmarkReadOneFieldOf100KB(b *testing.B) {
	doc := largeDocument()
	for _, path := range []string{"$.users[0].id", "$.total"} {
		b.Run(path, func(b *testing.B) {
			b.ReportAllocs()
			for text := []byte(path); b.Loop(); {
				readInt(doc, text)
			}
		})
	}
}

func FuzzPath(f *testing.F) {
	for text := range samplePaths {
		f.Add([]byte(text), []byte(fromJSON(sample)))
	}
	f.Fuzz(func(t *testing.T, text, doc []byte) {
		p, err := codec.ParsePath(text)
		if err != nil && !errors.Is(err, codec.ErrBadPath) {
			t.Fatalf("%q: untyped error %v", text, err)
		}
		if _, unfit := codec.Parse(doc); err != nil || unfit != nil {
			return
		}
		var seen []codec.Object
		merge := mustMerge(doc)
		out, err := p.AppendEdited(nil, doc, func(dst []byte, old codec.Object) ([]byte, error) {
			if old != nil {
				seen = append(seen, old)
			}
			return merge(dst, old)
		})
		if errors.Is(err, codec.ErrTooDeep) {
			return
		}
		if _, unfit := codec.Parse(out); err != nil || unfit != nil {
			t.Fatalf("%q in %x gives %x: %v, %v", text, doc, out, err, unfit)
		}
		if found := slices.Collect(p.Find(doc)); fmt.Sprint(found) != fmt.Sprint(seen) {
			t.Fatalf("%q in %x finds %v but edits %v", text, doc, found, seen)
		}
	})
}
