package client

import (
	"encoding/json"
	"errors"
	"math"
	"math/big"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"crabdb/codec"
	"crabdb/internal/seeded"
)

func fromJSON(t rapid.TB, text string) codec.Object {
	o, err := codec.AppendFromJSON(nil, []byte(text))
	if err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return o
}

func TestGoValuesAreStoredAsTheirTypesAndComeBack(t *testing.T) {
	type name string
	for _, c := range []struct {
		value any
		want  string
	}{
		{true, `true`},
		{int8(-5), `-5`},
		{uint64(math.MaxInt64), `9223372036854775807`},
		{2.0, `2.0`},
		{float32(0.1), `0.1`},
		{name("Zoë"), `"Zoë"`},
		{"\xff", `{"_bytes":"/w=="}`},
		{[]byte("hi"), `{"_bytes":"aGk="}`},
		{Link("user:1"), `{"_link":"user:1"}`},
		{map[string]string{"_link": "not one"}, `{"_map":{"_link":"not one"}}`},
		{[]int(nil), `null`},
		{[]int{}, `[]`},
		{[2]*int{new(1), nil}, `[1,null]`},
		{map[int]bool{2: true, 1: false}, `{"1":false,"2":true}`},
		{map[netip.Addr]int{netip.IPv6Loopback(): 1}, `{"::1":1}`},
		{time.Date(2030, 1, 2, 3, 4, 5, 6, time.UTC), `"2030-01-02T03:04:05.000000006Z"`},
		{*big.NewInt(7), `7`},
		{json.Number("12"), `12`},
		{json.RawMessage(`{"a":{"_link":"b"}}`), `{"a":{"_link":"b"}}`},
		{codec.Object(codec.AppendInt(nil, 3)), `3`},
		{[]any{nil, int64(1), 1.5, "a", []byte{1}, Link("k"), map[string]any{"b": true}}, `[null,1,1.5,"a",{"_bytes":"AQ=="},{"_link":"k"},{"b":true}]`},
	} {
		stored, err := appendAny(nil, c.value)
		if err != nil || codec.Object(stored).String() != c.want {
			t.Errorf("%#v is stored as %s, %v; want %s", c.value, codec.Object(stored), err, c.want)
			continue
		}
		back := reflect.New(reflect.TypeOf(c.value))
		if err := Decode(stored, back.Interface()); err != nil || !reflect.DeepEqual(back.Elem().Interface(), c.value) {
			t.Errorf("%#v comes back as %#v, %v", c.value, back.Elem(), err)
		}
	}
}

type (
	Left struct {
		Shadowed, Ambiguous, Claimed int16
		Promoted                     string
	}
	Right struct {
		Ambiguous int16
		Tagged    int16 `json:"Claimed"`
	}
	record struct {
		Left
		*Right
		Shadowed bool
		Renamed  []uint16         `json:"renamed"`
		Skipped  int              `json:"-"`
		Sparse   map[string]int32 `json:",omitempty"`
		Zero     struct{ A bool } `json:",omitzero"`
		Quoted   *int64           `json:",string"`
	}
)

func TestStructsFollowEncodingJSON(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		value := rapid.Make[record]().Draw(t, "value")
		text, err := json.Marshal(value)
		if err != nil {
			t.Fatal(err)
		}
		stored, err := appendAny(nil, value)
		if want := fromJSON(t, string(text)); err != nil || string(stored) != string(want) {
			t.Fatalf("stored as %s, %v; want %s", codec.Object(stored), err, want)
		}
		var got, want record
		if err := errors.Join(Decode(stored, &got), json.Unmarshal(text, &want)); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("decoded as %+v, %v; want %+v", got, err, want)
		}
	})
}

func TestWhatNoObjectCanHoldIsRefused(t *testing.T) {
	type node struct{ Next *node }
	ring := new(node)
	ring.Next = ring
	var self any
	self = &self
	for name, value := range map[string]any{
		"NaN":              math.NaN(),
		"a huge integer":   uint64(math.MaxUint64),
		"a channel":        make(chan int),
		"a ring":           ring,
		"its own pointer":  self,
		"a name not UTF-8": map[string]int{"\xff": 1},
		"a float as name":  map[float64]int{1: 1},
		"a long link":      Link(strings.Repeat("k", codec.MaxKey+1)),
		"a broken object":  codec.Object{byte(codec.Int), 1},
	} {
		if _, err := appendAny(nil, value); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestAValueThatDoesNotFitSaysWhere(t *testing.T) {
	type post struct{ Authors []struct{ Name string } }
	for _, c := range []struct {
		stored string
		dst    any
		want   string
	}{
		{`300`, new(uint8), "$: 300 does not fit uint8"},
		{`-1`, new(uint), "$: -1 does not fit uint"},
		{`1.5`, new(int), "$: 1.5 does not fit int"},
		{`1e300`, new(float32), "does not fit float32"},
		{`9007199254740993`, new(float64), "$: 9007199254740993 does not fit float64"},
		{`[1]`, new([2]int), "does not fit [2]int"},
		{`"k"`, new(Link), "does not fit client.Link"},
		{`{"a": 1}`, new(map[int]int), "$.a: "},
		{`{"authors": [{}, {"_link": "k"}]}`, new(post), "$.authors[1]: a Link does not fit"},
	} {
		if err := Decode(fromJSON(t, c.stored), c.dst); !errors.Is(err, ErrWrongType) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s into %T: got %v; want %s", c.stored, c.dst, err, c.want)
		}
	}
	if err := Decode(fromJSON(t, `1`), 0); err == nil {
		t.Error("decoding into a non-pointer succeeded")
	}
}

func TestALinkKeepsItsSpellingInEncodingJSON(t *testing.T) {
	var back []Link
	text, err := json.Marshal([]Link{"k"})
	if err = errors.Join(err, json.Unmarshal(text, &back)); err != nil || string(text) != `[{"_link":"k"}]` || back[0] != "k" {
		t.Errorf("got %s and %q, %v", text, back, err)
	}
}

func TestAddressesTakeEveryDocumentedForm(t *testing.T) {
	for addr, want := range map[string]string{
		"db": "tcp db:7227", "db:1": "tcp db:1", ":1": "tcp :1", "[::1]": "tcp [::1]:7227", "crab://db:1/": "tcp db:1",
		"crabs://db": "tcp db:7227 with TLS", "unix:/run/a@b": "unix /run/a@b",
		"": "", "7227": "", "unix:": "", "db:": "", "db:x": "", "redis://db": "", "crab://db/3": "", "crab://:secret@db": "",
	} {
		got := ""
		e, err := Dialer{}.endpoint(addr)
		if err == nil {
			if got = e.network + " " + e.address; e.TLS != nil {
				got += " with TLS"
			}
		}
		if got != want || err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%q: got %q, %v; want %q", addr, got, err, want)
		}
	}
}
