package loop_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// contents returns what a file holds, or "" if it cannot be read.
func contents(path string) string {
	b, _ := os.ReadFile(path)
	return string(b)
}

// locate finds the data file that holds some bytes.
func locate(t *testing.T, dir, needle string) (path string, offset int) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*"))
	must(t, err)
	for _, path := range paths {
		if offset = strings.Index(contents(path), needle); offset >= 0 {
			return path, offset
		}
	}
	t.Fatalf("none of %q holds %q", paths, needle)
	return "", 0
}

func TestATornTailIsTrimmedAndReportedAndLaterWritesSurvive(t *testing.T) {
	t.Parallel()
	for name, rest := range map[string]string{"cut short": "", "filled with zeros": strings.Repeat("\x00", 8192)} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := auto.start(t, "--fsync", "never")
			s.dial().gives(set("kept", integer(1)), null).gives(set("torn", text("the last value")), null)
			s.Kill()
			path, offset := locate(t, s.Dir, "last value")
			must(t, os.WriteFile(path, []byte(contents(path)[:offset]+rest), 0o600))

			s = auto.start(t, "--data-dir", s.Dir)
			if got := s.Logged("cut a torn tail from the log: writes that were under way at a crash", "file"); got != path {
				t.Errorf("the report names %s, want %s", got, path)
			}
			s.dial().gives(get("torn"), null).gives(set("later", integer(2)), null).gives(set("last", integer(3)), null)
			s.Kill()

			s = auto.start(t, "--data-dir", s.Dir)
			s.dial().gives(call("MGET", text("kept"), text("torn"), text("later"), text("last")), list(integer(1), null, integer(2), integer(3)))
			if got := s.Logged("ready", "recovered_keys"); got != "3" {
				t.Errorf("the start-up line counts %s keys", got)
			}
		})
	}
}

func TestDamageToSyncedDataStopsTheStartAndNamesTheRemedy(t *testing.T) {
	t.Parallel()
	s := auto.start(t)
	s.dial().gives(set("a", text("a synced value")), null)
	s.Stop()
	path, offset := locate(t, s.Dir, "synced value")
	intact := contents(path)

	flipped := []byte(intact)
	flipped[offset] ^= 1
	must(t, os.WriteFile(path, flipped, 0o600))
	mentions(t, refusal(t, 1, "--data-dir", s.Dir), path, "at offset 28", "crabdb repair")
	if contents(path) != string(flipped) {
		t.Error("the refused start changed the file")
	}
	must(t, os.Remove(path))
	mentions(t, refusal(t, 1, "--data-dir", s.Dir), path, "missing", "crabdb repair")

	must(t, os.WriteFile(path, []byte(intact), 0o600))
	auto.start(t, "--data-dir", s.Dir).dial().gives(get("a"), text("a synced value"))
}

const syncs = "crabdb_log_sync_duration_seconds_count"

func TestOneWriteAndThenSilenceIsSyncedUnderEverysec(t *testing.T) {
	t.Parallel()
	s := auto.start(t, "--fsync", "everysec")
	before := s.metric(syncs)
	s.dial().gives(set("a", integer(1)), null)
	s.awaitAtLeast(syncs, before+1)
}

func TestUnderAlwaysEachReplyWaitsForASync(t *testing.T) {
	eachWay(t, func(t *testing.T, w way) {
		s := w.start(t, "--fsync", "always")
		p := s.dial()
		for _, request := range []string{set("a", null), set("a", text(strings.Repeat("v", 100<<10))), del("a"), call("INCR", text("n")), call("FLUSHALL")} {
			before := s.metric(syncs)
			if p.ask(request); s.metric(syncs) == before {
				t.Errorf("%.40q was answered without a sync", request)
			}
		}
	})
}

func TestASecondServerIsRefusedTheDirectoryByName(t *testing.T) {
	t.Parallel()
	s := auto.start(t)
	p := s.dial().gives(set("a", integer(1)), null)
	mentions(t, refusal(t, 1, "--data-dir", s.Dir), s.Dir, "in use")
	p.gives(set("a", integer(2)), integer(1))
	s.Kill()
	auto.start(t, "--data-dir", s.Dir).dial().gives(get("a"), integer(2))
}
