package cli

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"
)

// byteSize is a number of bytes, written as 4096, 64MiB or 1.5GB.
type byteSize int64

var (
	sizeSyntax = regexp.MustCompile(`^([0-9]+(?:\.[0-9]+)?) ?([a-z]*)$`)
	sizeUnits  = map[string]int64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}
)

func (s *byteSize) UnmarshalText(text []byte) error {
	if parts := sizeSyntax.FindStringSubmatch(strings.ToLower(string(text))); parts != nil && sizeUnits[parts[2]] > 0 {
		n, _ := new(big.Rat).SetString(parts[1]) // the pattern admits only numbers
		n.Mul(n, big.NewRat(sizeUnits[parts[2]], 1))
		if whole := new(big.Int).Quo(n.Num(), n.Denom()); whole.IsInt64() && whole.Sign() == n.Sign() {
			*s = byteSize(whole.Int64())
			return nil
		}
	}
	return fmt.Errorf("%q is not a size such as 4096, 64MiB or 1GB", text)
}
