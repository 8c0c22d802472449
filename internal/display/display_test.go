package display

import (
	"bytes"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"pgregory.net/rapid"

	"crabdb/codec"
	"crabdb/internal/seeded"
)

func object(t rapid.TB, text string) codec.Object {
	o, err := codec.AppendFromJSON(nil, []byte(text))
	if err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return o
}

func TestATerminalGetsShortValuesOnOneLineAndLongOnesIndented(t *testing.T) {
	const want = `{
  "title": "Notes, {with} [brackets]: \"quoted\"",
  "author": {"_link": "user:1"},
  "tags": [[], {}, 1.5, null]
}
`
	var out strings.Builder
	if err := (Printer{Out: &out, Indent: true}).Value(object(t, want)); err != nil || out.String() != want {
		t.Errorf("got %s, %v", &out, err)
	}
}

func TestNamesTextLinksAndNumbersHaveTheirOwnColours(t *testing.T) {
	const want = "[<32>\"a\"<0>, <33>1<0>, {<36>\"_link\"<0>: <35>\"k\"<0>}]\n"
	var out strings.Builder
	err := Printer{Out: &out, Indent: true, Color: true}.Value(object(t, `["a", 1, {"_link": "k"}]`))
	if got := colours.ReplaceAllString(out.String(), "<$1>"); err != nil || got != want {
		t.Errorf("got %s, %v", got, err)
	}
}

var colours = regexp.MustCompile("\x1b\\[([0-9]+)m")

func TestOutputIsHarmlessAndMeansTheSame(t *testing.T) {
	const dangerous = "\x00\a\b\r\x1b\x7f\u0085\u009b\u2028\u202e\u2066"
	texts := rapid.StringOf(rapid.RuneFrom([]rune(dangerous + "\n\\\"{}[],: é🦀")))
	seeded.Check(t, func(t *rapid.T) {
		text := texts.Draw(t, "text")
		value, _ := codec.AppendName(codec.AppendMap(codec.AppendList(nil, 2), 1), text)
		value, _ = codec.AppendLink(codec.AppendString(value, text), text)
		var out strings.Builder
		p := Printer{Out: &out, Indent: rapid.Bool().Draw(t, "indent")}
		if err := p.Value(value); err != nil || !bytes.Equal(object(t, out.String()), value) {
			t.Fatalf("%q does not stand for %s: %v", &out, codec.Object(value), err)
		}
		if p.Prose(text) != nil || p.Problem(text+"\x9b") != nil || strings.ContainsAny(out.String(), dangerous) || !utf8.ValidString(out.String()) {
			t.Fatalf("printed %q", &out)
		}
	})
}

func TestOnlyWhatCouldMisleadATerminalIsEscaped(t *testing.T) {
	for text, want := range map[string]string{
		"a\tb\r\n":         `a\tb\r\n`,
		"\x1b[2J\u202e":    `\u001b[2J\u202e`,
		"caf\xe9":          `caf\xe9`,
		"é🦀\u200d\ufffd\\": "é🦀\u200d\ufffd\\",
	} {
		if got := Escape(text); got != want {
			t.Errorf("%q gave %q; want %q", text, got, want)
		}
	}
}

func TestRepliesAreShownAsWhatTheyAre(t *testing.T) {
	for _, c := range []struct{ command, reply, want string }{
		{"help", `["one", "", "two"]`, "one\n\ntwo\n"},
		{"INFO", `"# Server\r\nport:1\r\n"`, "# Server\nport:1\n"},
		{"json.get", `"[{\"a\":1}]"`, `[{"a":1}]` + "\n"},
		{"json.mget", `["[1]", null]`, "[[1],null]\n"},
		{"get", `"[{\"a\":1}]\n"`, `"[{\"a\":1}]\n"` + "\n"},
	} {
		var out strings.Builder
		if err := For(&out).Reply(c.command, object(t, c.reply)); err != nil || out.String() != c.want {
			t.Errorf("%s: got %q, %v; want %q", c.command, &out, err, c.want)
		}
	}
}
