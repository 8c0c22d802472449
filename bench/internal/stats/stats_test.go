package stats

import (
	"slices"
	"testing"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"pgregory.net/rapid"

	"crabdb/internal/seeded"
)

func TestPercentilesOfMergedHistogramsAreExactToAThousandth(t *testing.T) {
	seeded.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Int64Range(0, int64(time.Hour)), 100, 100).Draw(t, "values")
		var whole, part Histogram
		for i, v := range values {
			if part.Record(time.Duration(v), 1); i%25 == 24 {
				whole.Take(&part)
			}
		}
		slices.Sort(values)
		for _, p := range []int{1, 50, 99, 100} {
			got, want := whole.Percentile(float64(p)), time.Duration(values[p-1])
			if got < want || got > want+want/1000+finest {
				t.Fatalf("p%d is %v, want %v", p, got, want)
			}
		}
		if whole.Count() != 100 || part.Count() != 0 {
			t.Fatalf("the counts are %d and %d, want 100 and 0", whole.Count(), part.Count())
		}
	})
}

func TestADurationOutOfRangeIsStillCounted(t *testing.T) {
	var h Histogram
	h.Record(-time.Second, 1)
	h.Record(100*longest, 2)
	if h.Count() != 3 || h.Percentile(100) < longest {
		t.Errorf("counted %d up to %v", h.Count(), h.Percentile(100))
	}
}

func TestAnEncodedHistogramIsReadByTheLibrary(t *testing.T) {
	var h Histogram
	h.Record(time.Millisecond, 9)
	text, err := h.Encode()
	if err != nil {
		t.Fatal(err)
	}
	back, err := hdrhistogram.Decode([]byte(text))
	if err != nil || back.TotalCount() != 9 || !back.ValuesAreEquivalent(back.Max(), int64(time.Millisecond)) {
		t.Errorf("decoded %v, %v", back, err)
	}
}

func TestEachSampleKeepsItsOwnFaultsAndTheResultTheirSum(t *testing.T) {
	var result, slice Result
	result.Extend(&Tally{Counts: Counts{Ops: 5, Faults: Faults{Refused: 1}, FirstFault: "first"}}, time.Second)
	later := Faults{1, 2, 3, 4, 5, 6}
	slice.Extend(&Tally{Counts: Counts{Ops: 2, Misses: 1, Unsent: 3, Faults: later, FirstFault: "second"}}, 2*time.Second)
	result.Append(&slice)

	if want := (Counts{7, 1, 3, Faults{2, 2, 3, 4, 5, 6}, "first"}); result.Counts != want || want.Faults.Total() != 22 {
		t.Errorf("got %+v, want %+v", result.Counts, want)
	}
	want := []Sample{{Length: time.Second, Ops: 5, Faults: Faults{Refused: 1}}, {Length: 2 * time.Second, Ops: 2, Faults: later}}
	if !slices.Equal(result.Series, want) || result.Elapsed != 3*time.Second {
		t.Errorf("got %+v over %v", result.Series, result.Elapsed)
	}
}
