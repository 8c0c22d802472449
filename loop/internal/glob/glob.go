// Package glob matches names against the patterns of KEYS and SCAN, by Redis's rules.
// Patterns and names are bytes, not characters, and no pattern is invalid.
//
//	?       any one byte
//	*       any run of bytes
//	[ae]    one of these bytes; [^ae] any other; [a-e] and [e-a] a range
//	\x      x itself, inside a class too
//
// A class that is never closed ends with the pattern.
package glob

// Match reports whether the whole of name matches pattern. It allocates nothing,
// and takes at most len(pattern) times len(name) steps.
func Match(pattern, name []byte) bool {
	if len(name) == 0 { // Redis lets one star match it, but not two
		return len(pattern) == 0 || string(pattern) == "*"
	}
	// Only the latest star is ever retried: whatever an earlier one could
	// take in addition, the latest can take in its place.
	afterStar, starEnd := -1, 0
	p := 0
	for n := 0; n < len(name); {
		if p < len(pattern) && pattern[p] == '*' {
			p++
			if p == len(pattern) {
				return true
			}
			afterStar, starEnd = p, n
			continue
		}
		if width, ok := matchByte(pattern[p:], name[n]); ok {
			p, n = p+width, n+1
			continue
		}
		if afterStar < 0 {
			return false
		}
		starEnd++
		p, n = afterStar, starEnd
	}
	for p < len(pattern) && pattern[p] == '*' {
		p++
	}
	return p == len(pattern)
}

// matchByte tests c against the pattern's first element, and says how long that is.
func matchByte(pattern []byte, c byte) (width int, ok bool) {
	switch {
	case len(pattern) == 0:
		return 0, false
	case pattern[0] == '?':
		return 1, true
	case pattern[0] == '[':
		return matchClass(pattern, c)
	case pattern[0] == '\\' && len(pattern) > 1:
		return 2, pattern[1] == c
	default:
		return 1, pattern[0] == c
	}
}

func matchClass(pattern []byte, c byte) (width int, ok bool) {
	rest := pattern[1:]
	negated := len(rest) > 0 && rest[0] == '^'
	if negated {
		rest = rest[1:]
	}
	for len(rest) > 0 && rest[0] != ']' {
		low, high, size := rest[0], rest[0], 1
		switch {
		case low == '\\' && len(rest) > 1:
			low, high, size = rest[1], rest[1], 2
		case len(rest) > 2 && rest[1] == '-':
			low, high, size = min(low, rest[2]), max(low, rest[2]), 3
		}
		ok = ok || low <= c && c <= high
		rest = rest[size:]
	}
	return min(len(pattern)-len(rest)+1, len(pattern)), ok != negated
}
