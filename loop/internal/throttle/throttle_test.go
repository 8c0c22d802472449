package throttle

import (
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

func newLog(level slog.Level) (*slog.Logger, *strings.Builder) {
	out := new(strings.Builder)
	return Wrap(slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level}))), out
}

func TestAFloodIsCutShortAndCountedInTheNextPeriod(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, out := newLog(slog.LevelInfo)
		for range 100 {
			log.Warn("flood")
			time.Sleep(period / 200)
		}
		log.Warn("other")
		if got := out.String(); strings.Count(got, "flood") != 5 || strings.Count(got, "other") != 1 || strings.Contains(got, "suppressed") {
			t.Errorf("the first period has:\n%s", got)
		}
		out.Reset()
		time.Sleep(period / 2)
		log.Warn("flood", "n", 1)
		log.Warn("flood", "n", 2)
		if got := out.String(); !strings.Contains(got, "n=1 suppressed=95\n") || !strings.HasSuffix(got, "n=2\n") {
			t.Errorf("the second period has:\n%s", got)
		}
	})
}

func TestDerivedLoggersShareOneLimitAcrossGoroutines(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		log, out := newLog(slog.LevelInfo)
		var logging sync.WaitGroup
		for i := range 20 {
			logging.Go(func() { log.With("client", i).WithGroup("g").Warn("flood", "k", "v") })
		}
		logging.Wait()
		if strings.Count(out.String(), "g.k=v") != 5 || strings.Count(out.String(), "client=") != 5 {
			t.Errorf("the log has:\n%s", out)
		}
	})
}

func TestDebugLinesHaveMoreRoomWhenAskedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for level, want := range map[slog.Level]int{slog.LevelDebug: 1000, slog.LevelInfo: 0} {
			log, out := newLog(level)
			for range 1500 {
				log.Debug("detail")
			}
			if got := strings.Count(out.String(), "\n"); got != want {
				t.Errorf("at level %s there are %d lines, want %d", level, got, want)
			}
		}
	})
}
