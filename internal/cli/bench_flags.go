package cli

import (
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
)

// maxSources bounds one range of addresses. Each is good for tens of thousands of ports.
const maxSources = 1024

// quantity is a whole number that may be written as 50k or 1.5M.
type quantity int

func (q *quantity) UnmarshalText(text []byte) error {
	digits := string(text)
	if number, ok := strings.CutSuffix(strings.ToLower(digits), "k"); ok {
		digits = number + "e3"
	} else if number, ok := strings.CutSuffix(digits, "M"); ok {
		digits = number + "e6"
	}
	n, err := strconv.ParseFloat(digits, 64)
	if err != nil || n != math.Trunc(n) || n < 0 || n > 1<<53 {
		return fmt.Errorf("%q is not a whole number such as 200, 50k or 1.5M", text)
	}
	*q = quantity(n)
	return nil
}

func ints(quantities []quantity) (list []int) {
	for _, q := range quantities {
		list = append(list, int(q))
	}
	return list
}

// share is a fraction, written as 90% or 0.9.
type share float64

func (s *share) UnmarshalText(text []byte) error {
	digits, percent := strings.CutSuffix(string(text), "%")
	n, err := strconv.ParseFloat(digits, 64)
	if percent {
		n /= 100
	}
	if err != nil || !(n >= 0 && n < 1) {
		return fmt.Errorf("%q is not a share below the whole, such as 90%% or 0.9", text)
	}
	*s = share(n)
	return nil
}

// sizeRange is one size, or two with a dash between them.
type sizeRange struct{ least, most byteSize }

func (r *sizeRange) UnmarshalText(text []byte) error {
	first, last := ends(text)
	if r.least.UnmarshalText([]byte(first)) != nil || r.most.UnmarshalText([]byte(last)) != nil || r.least < 1 || r.most < r.least {
		return fmt.Errorf("%q is not a size such as 64 or 1KiB, or a rising range such as 64-4KiB", text)
	}
	return nil
}

// sources is one IP address, or all from one to another.
type sources []netip.Addr

func (s *sources) UnmarshalText(text []byte) error {
	first, last := ends(text)
	addr, _ := netip.ParseAddr(first) // invalid on an error
	end, _ := netip.ParseAddr(last)
	*s = nil
	for ; addr.IsValid() && len(*s) < maxSources; addr = addr.Next() {
		*s = append(*s, addr)
		if addr == end {
			return nil
		}
	}
	return fmt.Errorf("%q is not an IP address, or a range of up to %d such as 127.0.0.1-127.0.0.8", text, maxSources)
}

// ends splits a range at its dash. Without one, both ends are the same.
func ends(text []byte) (first, last string) {
	first, last, ranged := strings.Cut(string(text), "-")
	if !ranged {
		last = first
	}
	return first, last
}
