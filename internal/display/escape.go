package display

import (
	"fmt"
	"unicode"
	"unicode/utf8"
)

// hazardous reports whether r could drive a terminal, break a line or reorder the
// text around it. Joiners and other marks that scripts and emoji need are left alone.
func hazardous(r rune) bool {
	return unicode.IsControl(r) || r >= '\u061c' && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// AppendEscaped appends text with every hazardous character escaped as in JSON, and each
// byte that is not UTF-8 as \xHH. Compact JSON keeps its meaning.
func AppendEscaped(dst, text []byte) []byte {
	copied := 0
	for at := 0; at < len(text); {
		if b := text[at]; ' ' <= b && b <= '~' {
			at++
			continue
		}
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 || hazardous(r) {
			dst = append(dst, text[copied:at]...)
			dst = appendEscape(dst, r, text[at])
			copied = at + size
		}
		at += size
	}
	return append(dst, text[copied:]...)
}

// Escape is [AppendEscaped] for a string.
func Escape(text string) string { return string(AppendEscaped(nil, []byte(text))) }

// appendEscape spells r, or its first byte if that is not UTF-8.
func appendEscape(dst []byte, r rune, first byte) []byte {
	switch r {
	case utf8.RuneError:
		return fmt.Appendf(dst, `\x%02x`, first)
	case '\n':
		return append(dst, `\n`...)
	case '\r':
		return append(dst, `\r`...)
	case '\t':
		return append(dst, `\t`...)
	default:
		return fmt.Appendf(dst, `\u%04x`, r)
	}
}
