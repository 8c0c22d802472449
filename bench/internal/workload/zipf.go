package workload

import (
	"math"
)

// zipf draws rank k of 1 to n with probability in proportion to k^-s, exactly and
// with no table, by Hörmann and Derflinger's rejection-inversion. The standard
// library's cannot serve: it needs s > 1, and YCSB's is 0.99.
//
// The area under x^-s between k-½ and k+½ is a little more than k^-s. So pick a
// point of the whole area, find its k, and keep it if it is in the last k^-s of
// that strip. Few draws are thrown away.
type zipf struct {
	n, s     float64
	from, to float64 // the area to pick from, starting where rank 1 is sure to be kept
	sure     float64 // a point at most this far left of its k needs no test
}

func newZipf(n int, s float64) *zipf {
	z := &zipf{n: float64(n), s: s}
	z.from, z.to = z.area(1.5)-1, z.area(z.n+0.5)
	z.sure = 2 - z.position(z.area(2.5)-math.Pow(2, -s))
	return z
}

func (z *zipf) rank(r *random) int {
	for {
		a := z.from + r.fraction()*(z.to-z.from)
		x := z.position(a)
		k := min(max(math.Round(x), 1), z.n)
		if k-x <= z.sure || a >= z.area(k+0.5)-math.Pow(k, -z.s) {
			return int(k)
		}
	}
}

// area is the integral of t^-s from 1 to x.
func (z *zipf) area(x float64) float64 {
	if z.s == 1 {
		return math.Log(x)
	}
	return math.Expm1((1-z.s)*math.Log(x)) / (1 - z.s)
}

// position is the inverse of area.
func (z *zipf) position(area float64) float64 {
	if z.s == 1 {
		return math.Exp(area)
	}
	return math.Exp(math.Log1p((1-z.s)*area) / (1 - z.s))
}
