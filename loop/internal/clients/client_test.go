package clients

import "testing"

func TestAConnectionThatGivesNoNamePaysNothingForItsLabels(t *testing.T) {
	var first, second Client
	allocations := testing.AllocsPerRun(10, func() {
		first.labels.Store(nil)
		first.SetLabels(Labels{})
		first.SetLabels(Labels{RESP3: true})
	})
	if allocations > 0 {
		t.Errorf("it allocates %v times", allocations)
	}

	second.SetLabels(Labels{RESP3: true})
	first.SetLabels(Labels{Name: "first", RESP3: true})
	if got, want := [2]Labels{first.Labels(), second.Labels()}, [2]Labels{{Name: "first", RESP3: true}, {RESP3: true}}; got != want {
		t.Errorf("the labels are %+v, want %+v", got, want)
	}
}
