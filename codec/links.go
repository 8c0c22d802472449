package codec

// AppendReplacingLinks appends a copy of o to dst in which each Link is replaced
// by the one object that replace appends for it. Lists and Maps carry counts, not
// sizes, so whatever lies between two links is copied in one piece.
func AppendReplacingLinks(dst []byte, o Object, replace func(dst []byte, link Object) ([]byte, error)) ([]byte, error) {
	r := linkReplacer{src: o, replace: replace}
	dst, _, err := r.walk(dst, 0)
	if err != nil {
		return dst, err
	}
	return append(dst, o[r.copied:]...), nil
}

type linkReplacer struct {
	src     Object
	copied  int // src[:copied] is already in the output
	replace func([]byte, Object) ([]byte, error)
}

func (r *linkReplacer) walk(dst []byte, at int) (_ []byte, end int, err error) {
	switch kind := r.src[at:].Kind(); kind {
	case Link:
		end = skip(r.src, at)
		dst = append(dst, r.src[r.copied:at]...)
		r.copied = end
		dst, err = r.replace(dst, r.src[at:end:end])
	case List, Map:
		var n int
		for n, end = header(r.src, at); n > 0 && err == nil; n-- {
			if kind == Map {
				_, end = fieldName(r.src, end)
			}
			dst, end, err = r.walk(dst, end)
		}
	default:
		end = skip(r.src, at)
	}
	return dst, end, err
}
