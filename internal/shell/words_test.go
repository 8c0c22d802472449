package shell

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"crabdb/internal/typing"
)

func splitLines(text string) ([]typing.Word, error) {
	lines := strings.Split(text, "\n")
	return split(lines[0], func() (string, error) {
		if lines = lines[1:]; len(lines) == 0 {
			return "", io.EOF
		}
		return lines[0], nil
	})
}

func TestWordsEndAtBlanksOutsideQuotesAndBrackets(t *testing.T) {
	for text, want := range map[string][]string{
		" \t":                              nil,
		"get\t a ":                         {"get", "a"},
		`set k {"a b": ["}", "\"]"]} EX 5`: {"set", "k", `{"a b": ["}", "\"]"]}`, "EX", "5"},
		"set k [1,\n  2] NX\nget k":        {"set", "k", "[1,\n  2]", "NX"},
		`{user}:1 [ab]* a[ it's 5"`:        {"{user}:1", "[ab]*", "a[", "it's", `5"`},
		`$["a b"].c $5`:                    {`$["a b"].c`, "$5"},
		`"a b" '' 'c "d" \n'`:              {"a b", "", `c "d" \n`},
		`"\"\\x\n\u00e9\xff\x00!"`:         {"\"\\x\né\xff\x00!"},
	} {
		words, err := splitLines(text)
		var got []string
		for _, word := range words {
			got = append(got, word.Text)
		}
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %q, %v; want %q", text, got, err, want)
		}
	}
}

func TestOnlyDoubleQuotesMakeAValueText(t *testing.T) {
	words, err := splitLines(`42 '42' "42" "\xff"`)
	want := []typing.Word{plain("42"), plain("42"), {Text: "42", JSON: `"42"`}, {Text: "\xff", JSON: `{"_bytes":"/w=="}`}}
	if err != nil || !slices.Equal(words, want) {
		t.Errorf("got %q, %v", words, err)
	}
}

func TestAnUnfinishedWordIsAMistake(t *testing.T) {
	for _, text := range []string{`"a`, `"a\`, `'a`, `"a"b`, `'a'b`, `"\q"`, `"\x4"`, `"\x4`, `"\x`, "{\n[]", "$[\n]"} {
		words, err := splitLines(text)
		if _, ok := errors.AsType[syntaxError](err); !ok {
			t.Errorf("%q: got %q, %v", text, words, err)
		}
	}
}

func FuzzAnyWordCanBeQuoted(f *testing.F) {
	f.Add(`set k {"a": "\xff"} 'b'`)
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = splitLines(text) // it may be refused, but must not panic
		const digits = "0123456789abcdef"
		quoted := []byte{'"'}
		for _, b := range []byte(text) {
			quoted = append(quoted, '\\', 'x', digits[b>>4], digits[b&15])
		}
		if words, err := splitLines(string(quoted) + `"`); err != nil || len(words) != 1 || words[0].Text != text {
			t.Fatalf("got %q, %v", words, err)
		}
	})
}
