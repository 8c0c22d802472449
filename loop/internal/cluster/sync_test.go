package cluster

import (
	"slices"
	"testing"
)

func TestEveryDirectoryThatGainsANameIsSynced(t *testing.T) {
	top := t.TempDir()
	for below, want := range map[string][]string{
		"/data":     {top},
		"/data/":    {top},
		"/a/b/data": {top + "/a/b", top + "/a", top},
	} {
		if got := parentsToSync(top + below); !slices.Equal(got, want) {
			t.Errorf("for %s: got %q, want %q", below, got, want)
		}
	}
}
