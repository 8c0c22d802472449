package poll

import (
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestASocketIsReportedForAsLongAsItCanMakeProgress(t *testing.T) {
	p, err := New()
	must(t, err)
	defer p.Close()
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	must(t, err)
	defer unix.Close(pair[0])
	expect := func(when string, want ...Event) {
		t.Helper()
		if got, err := p.Wait(0, 0); err != nil || !slices.Equal(got, want) {
			t.Fatalf("%s: got %v, %v; want %v", when, got, err, want)
		}
	}
	must(t, p.Add(pair[0], 7))
	expect("at first")
	must(t, p.WatchOutput(pair[0], 7, true))
	expect("watched for output", Event{Token: 7, Writable: true})
	must(t, p.WatchOutput(pair[0], 7, false))
	expect("no longer watched")
	must(t, unix.Close(pair[1]))
	expect("closed by the peer", Event{Token: 7, Readable: true})
	expect("and not yet read", Event{Token: 7, Readable: true})
}

func TestASleepEndsAtItsDeadlineAndNotBefore(t *testing.T) {
	p, err := New()
	must(t, err)
	defer p.Close()
	epoch := time.Now()
	for range 5 {
		until, wakes := time.Since(epoch)+2*time.Millisecond, 0
		for ; time.Since(epoch) < until; wakes++ {
			if events, err := p.Wait(time.Since(epoch), until); err != nil || len(events) > 0 {
				t.Fatalf("got %v, %v from an empty poller", events, err)
			}
		}
		if wakes > 3 { // a signal may cut a sleep short
			t.Fatalf("woke %d times in one sleep", wakes)
		}
	}
}
