package textfile

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"

	"crabdb/internal/seeded"
)

func TestEveryUnicodeEncodingReadsAsUTF8(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM),
		utf32.UTF32(utf32.BigEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	}
	seeded.Check(t, func(t *rapid.T) {
		text := `{"` + rapid.String().Draw(t, "text") + "🦀\ufffd"
		for _, e := range encodings {
			saved, err := e.NewEncoder().Bytes([]byte(text))
			if err != nil {
				t.Fatal(err)
			}
			got, err := io.ReadAll(NewReader(iotest.OneByteReader(bytes.NewReader(saved))))
			if err != nil || string(got) != text {
				t.Fatalf("%v: got %q, %v; want %q", e, got, err, text)
			}
		}
	})
}

func TestHalfACharacterIsAnErrorNotAReplacement(t *testing.T) {
	for name, saved := range map[string]string{
		"odd length":         "\xff\xfea\x00b",
		"lone high half":     "\xff\xfea\x00\x3e\xd8b\x00",
		"high half last":     "\xff\xfea\x00\x3e\xd8",
		"lone low half":      "\xfe\xff\x00a\xdd\x80\x00b",
		"beyond all Unicode": "\x00\x00\xfe\xff\x00\x00\x00a\x00\x11\x00\x00",
	} {
		if got, err := Decode([]byte(saved)); string(got) != "a" || !errors.Is(err, ErrEncoding) {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestOtherBytesPassUnchanged(t *testing.T) {
	for _, saved := range []string{"", "a", "caf\xe9", "\x1f\x8b\x08\x00"} {
		if got, err := Decode([]byte(saved)); string(got) != saved || err != nil || IsMarked([]byte(saved)) {
			t.Errorf("%q: got %q, %v", saved, got, err)
		}
	}
}
