package transfer

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"crabdb/codec"
)

// planned returns the records of some input as an export would write them.
func planned(in io.Reader, options Options) (string, error) {
	options.Format, options.MaxRequest = cmp.Or(options.Format, Detect), cmp.Or(options.MaxRequest, math.MaxInt)
	plan, err := Check(in, options)
	if err != nil {
		return "", err
	}
	defer plan.Close()
	var lines []byte
	for records := plan.records.Reader(); ; {
		item, err := records.Next()
		if errors.Is(err, io.EOF) {
			return string(lines), nil
		} else if err != nil {
			return "", err
		}
		lines = append(unspool(item).appendJSON(lines), '\n')
	}
}

var byID = Options{Format: Records, KeyField: "id"}

// savings are ways to save one text. In the tests' inputs, ¶ marks where a line may break.
var savings = map[string]func(string) string{
	"clean":            func(s string) string { return s },
	"byte-order mark":  func(s string) string { return "\ufeff" + s },
	"CRLF":             strings.NewReplacer("\n", "\r\n").Replace,
	"blank lines":      func(s string) string { return "\n" + strings.ReplaceAll(s, "\n", "\n \t\n") },
	"no final newline": func(s string) string { return strings.TrimSuffix(s, "\n") },
	"pretty-printed":   strings.NewReplacer("¶", "\n    ").Replace,
	"UTF-16 LE":        func(s string) string { return asUTF16(s, unicode.LittleEndian, unicode.UseBOM) },
	"UTF-16 BE, bare":  func(s string) string { return asUTF16(s, unicode.BigEndian, unicode.IgnoreBOM) },
}

func asUTF16(s string, order unicode.Endianness, mark unicode.BOMPolicy) string {
	saved, _ := unicode.UTF16(order, mark).NewEncoder().String(strings.ReplaceAll(s, "¶", "")) // s is UTF-8
	return saved
}

func TestEveryLayoutReadsAlikeHoweverItIsSaved(t *testing.T) {
	const want = `{"key":"1","value":{"id":1,"name":"Zoë 🦀"}}` + "\n" + `{"key":"b","value":{"to":{"_link":"1"},"id":"b"}}` + "\n"
	const one, two = `{¶"id": 1,¶"name": "Zoë 🦀"¶}`, `{¶"to": {"_link": "1"},¶"\u0069d": "b"¶}`
	for _, c := range []struct {
		text    string
		options Options
	}{
		{`{¶"key": 1,¶"value": ` + one + "}\n" + `{"value": ` + two + `,¶"expires_at": null, "key": "b"}` + "\n", Options{}},
		{`[¶{"key": "1", "value": ` + one + `},¶{"key": "b", "value": ` + two + "}¶]\n", Options{}},
		{`{¶"1": ` + one + `,¶"b": ` + two + "¶}\n", Options{}},
		{one + "\n" + two + "\n", byID},
		{"[¶" + one + ",¶" + two + "¶]\n", byID},
	} {
		for name, save := range savings {
			saved := save(c.text)
			if !strings.HasPrefix(name, "UTF-16") {
				saved = strings.ReplaceAll(saved, "¶", "")
			}
			for _, in := range []io.Reader{strings.NewReader(saved), iotest.OneByteReader(strings.NewReader(saved))} {
				if got, err := planned(in, c.options); err != nil || got != want {
					t.Errorf("%s: %q gave %s, %v", name, saved, got, err)
				}
			}
		}
	}
}

func TestUnusualButClearInputIsAccepted(t *testing.T) {
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{"", Options{}, ""},
		{" {} ", Options{}, ""},
		{"[]", byID, ""},
		{`{"": null}`, Options{}, `{"key":"","value":null}`},
		{`{"key": 1}`, Options{}, `{"key":"key","value":1}`},
		{`{"key": 1, "value": 2}`, Options{Format: Object}, `{"key":"key","value":1}` + "\n" + `{"key":"value","value":2}`},
		{`{"a": {"_link": "b"}}`, Options{Prefix: "p:"}, `{"key":"p:a","value":{"_link":"b"}}`},
		{`{"id": 12.0}`, byID, `{"key":"12","value":{"id":12.0}}`},
		{`{"id": 9007199254740993}`, byID, `{"key":"9007199254740993","value":{"id":9007199254740993}}`},
		{`{"key": {"_bytes": "/w=="}, "value": 1}`, Options{}, `{"key":{"_bytes":"/w=="},"value":1}`},
		{`{"key": "a", "value": 1, "expires_at": "2100-01-01 01:00:00.5+01:00"}`, Options{}, `{"key":"a","value":1,"expires_at":"2100-01-01T00:00:00.5Z"}`},
		{`{"key": "a", "value": 1, "expires_at": "2100-01-01T05:30:00+0530"}`, Options{}, `{"key":"a","value":1,"expires_at":"2100-01-01T00:00:00Z"}`},
		{`{"key": "a", "value": 1, "expires_at": "2100-01-01 00:00:00-02"}`, Options{}, `{"key":"a","value":1,"expires_at":"2100-01-01T02:00:00Z"}`},
		{`{"key": "a", "value": 1, "expires_at": 9000000000000000}`, Options{}, `{"key":"a","value":1,"expires_at":9000000000000000}`},
	} {
		if got, err := planned(strings.NewReader(c.text), c.options); err != nil || strings.TrimSuffix(got, "\n") != c.want {
			t.Errorf("%s gave %s, %v", c.text, got, err)
		}
	}
}

func TestBadInputIsRefusedWithItsLineAndCause(t *testing.T) {
	const good = `{"id": 1}` + "\n"
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{good + "\n" + `{"id": "1"}`, byID, `line 3: the key "1" was already given on line 1`},
		{"{\"b\": 1,\n\"a\": 2,\n\"b\": 3,\n\"a\": 4}", Options{}, `line 3: the key "b" was already given on line 1 (2 repeats in all)`},
		{good + `{"ID": 2, "n": 3}`, byID, `line 2: the record has no field "id"; it has ["ID" "n"]`},
		{good + `{"id": 2, "id": 3}`, byID, `line 2: the record has the field "id" twice`},
		{good + `{"id": null}`, byID, `line 2: the field "id" is null, not text or a number`},
		{good + `{"id": ""}`, byID, `line 2: the field "id" is empty`},
		{good + `{"id": 1.2e19}`, byID, `line 2: the field "id" is a number that may have lost digits`},
		{good + `{"id": 2, "n": 9223372036854775808}`, byID, `line 2: the integer 9223372036854775808 does not fit`},
		{good + `{"id": "` + strings.Repeat("k", codec.MaxKey+1) + `"}`, byID, `line 2: a key is longer`},
		{good + `7`, byID, `line 2: a record must be a JSON object, not 7`},
		{good + `{"id": 2, "n": "Ad`, byID, `line 2: the input ends with a bracket or quote still open`},
		{"[" + good, byID, `the input ends with a bracket or quote still open`},
		{good + "{\"id\": 2,\n \"n\": \"caf\xe9\"}", byID, `line 3, column 11, in the record from line 2: the byte 0xe9 is not UTF-8`},
		{good + "// note\n", byID, `line 2, column 1: invalid character '/' at start of value (JSON has no comments)`},
		{"[" + good + ",\n]", byID, `line 2, column 1`},
		{asUTF16(good, unicode.LittleEndian, unicode.UseBOM) + "{", byID, `line 2: the UTF-16 or UTF-32 text holds half a character`},
		{good + good, Options{}, `line 2: more follows the first object`},
		{"[" + good + "]", Options{}, `line 1: a record of an export has no field "id"; to store each record under one of its fields, name it with --key-field`},
		{`{"key": "a", "value": 1}` + "\n" + `{"key": "b"}`, Options{}, `line 2: the record has no field "value"`},
		{`{"key": "a", "value": 1}` + "\n" + `{"value": 2}`, Options{}, `line 2: the record has no field "key"`},
		{`{"key": "a", "value": 1, "expires_at": "2100-01-01T00:00:00"}`, Options{}, `line 1: expires_at is "2100-01-01T00:00:00", not an RFC 3339 time with its zone`},
		{`{"key": "a", "value": 1, "expires_at": 4102444800}`, Options{}, `line 1: expires_at is 4102444800, not`},
		{`{"a": "` + strings.Repeat("v", 100) + `"}`, Options{Server: Server{MaxRequest: 100}}, `line 1: the record takes 168 bytes, and the server's --max-request is 100`},
	} {
		if got, err := planned(strings.NewReader(c.text), c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.80q gave %q, %v; want %s", c.text, got, err, c.want)
		}
	}
}

func TestARepeatIsFoundAcrossMoreKeysThanMemoryHolds(t *testing.T) {
	var text strings.Builder
	padding := strings.Repeat("k", 1000)
	for i := range 5000 {
		fmt.Fprintf(&text, "{\"id\": \"%d%s\"}\n", i%4999, padding)
	}
	_, err := planned(strings.NewReader(text.String()), byID)
	if err == nil || !strings.HasPrefix(err.Error(), "line 5000:") || !strings.HasSuffix(err.Error(), "on line 1") {
		t.Errorf("got %v", err)
	}
}

func TestTheFirstFaultIsReportedHoweverMuchFollows(t *testing.T) {
	for _, records := range []int{0, 100_000} {
		text := `{"id": 0, "n": 1e999}` + "\n" + strings.Repeat(`{"id": 1}`+"\n", records) + "broken"
		if _, err := planned(strings.NewReader(text), byID); err == nil || !strings.HasPrefix(err.Error(), "line 1: the number 1e999") {
			t.Errorf("before %d records: %v", records, err)
		}
	}
}

func TestAFailedReadIsNeverTakenForTheEnd(t *testing.T) {
	broken := errors.New("the disk failed")
	for _, start := range []string{"", "{", `{"a": 1}`, `{"key": "a", "value": 1}` + "\n"} {
		if got, err := planned(io.MultiReader(strings.NewReader(start), iotest.ErrReader(broken)), Options{}); !errors.Is(err, broken) {
			t.Errorf("after %q: got %q, %v", start, got, err)
		}
	}
}

func FuzzWhatIsAcceptedSurvivesAnExport(f *testing.F) {
	f.Add(`{"a": [1, 2.0, {"_link": "b"}], "b": {"_map": {"_bytes": 1}}}`, false)
	f.Add(`{"key": "a", "value": 1, "expires_at": "2100-01-01T00:00:00Z"}`, false)
	f.Add("\ufeff[{\"id\": 1},\r\n{\"id\": \"x\"}]", true)
	f.Fuzz(func(t *testing.T, text string, records bool) {
		var options Options
		if records {
			options = byID
		}
		first, err := planned(strings.NewReader(text), options)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "line ") {
				t.Fatalf("the error names no line: %v", err)
			}
			return
		}
		if second, err := planned(strings.NewReader(first), Options{}); err != nil || second != first {
			t.Fatalf("%s came back as %s, %v", first, second, err)
		}
	})
}
