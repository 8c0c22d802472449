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

// AppendEscaped appends text with every hazardous character as a \u escape, and each
// byte that is not UTF-8 as a \x one. Compact JSON keeps its meaning.
func AppendEscaped(dst, text []byte) []byte {
	copied := 0
	for at := 0; at < len(text); {
		if b := text[at]; ' ' <= b && b <= '~' {
			at++
			continue
		}
		r, size := utf8.DecodeRune(text[at:])
		if r == utf8.RuneError && size == 1 {
			dst, copied = fmt.Appendf(append(dst, text[copied:at]...), `\x%02x`, text[at]), at+size
		} else if hazardous(r) {
			dst, copied = fmt.Appendf(append(dst, text[copied:at]...), `\u%04x`, r), at+size
		}
		at += size
	}
	return append(dst, text[copied:]...)
}
