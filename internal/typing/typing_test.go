package typing

import (
	"fmt"
	"strings"
	"testing"

	"crabdb/codec"
)

func TestAValueIsJSONOrElseText(t *testing.T) {
	for typed, want := range map[string]string{
		`42`: `42`, `-1.5`: `-1.5`, `true`: `true`, `null`: `null`, `"42"`: `"42"`,
		` {"a": [1]} `: `{"a":[1]}`, `{"_link": "k"}`: `{"_link":"k"}`,
		``: `""`, `Ada`: `"Ada"`, `007`: `"007"`, `12 monkeys`: `"12 monkeys"`, `"open`: `"\"open"`,
		`1e999abc`: `"1e999abc"`, "\xff": `{"_bytes":"/w=="}`,
	} {
		if got, err := Value([]byte(typed)); err != nil || got.String() != want {
			t.Errorf("%q: got %s, %v; want %s", typed, got, err, want)
		}
	}
}

func TestWhatIsSurelyMeantAsJSONIsNeverStoredAsText(t *testing.T) {
	for _, typed := range []string{`{name: "Ada"}`, `[1, 2`, ` {"a": 1} x`, `9223372036854775808`, `1e999`} {
		if got, err := Value([]byte(typed)); err == nil {
			t.Errorf("%q: got %s", typed, got)
		}
	}
}

func TestOnlyValuesAreTyped(t *testing.T) {
	// An object is shown in angle brackets.
	for command, want := range map[string]string{
		`get 1`:                      `1`,
		`set 1 2 EX 3`:               `1 <2> EX 3`,
		`set ifeq 2 ifeq 3`:          `ifeq <2> ifeq <3>`,
		`setex 1 2 3`:                `1 2 <3>`,
		`MSET 1 2 3 x`:               `1 <2> 3 <"x">`,
		`hset 1 2 3 4 5`:             `1 2 <3> 4 <5>`,
		`json.set 1 $ Ada NX`:        `1 $ "Ada" NX`,
		`json.arrappend 1 $ 2 three`: `1 $ 2 "three"`,
		`append {k} [`:               `{k} [`,
	} {
		words := strings.Fields(command)
		args, err := Arguments(words[0], Plain(words[1:]))
		var got []string
		for _, arg := range args {
			if object, ok := arg.(codec.Object); ok {
				arg = "<" + object.String() + ">"
			}
			got = append(got, fmt.Sprint(arg))
		}
		if err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s: got %s, %v; want %s", command, got, err, want)
		}
	}
}
