package loop_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"

	"crabdb/internal/crabtest"
)

// mostLines is how often one message may have been logged since a time.
func mostLines(since time.Time) int { return 5 * (1 + int(time.Since(since)/(10*time.Second))) }

func TestClientsCannotFloodTheLog(t *testing.T) {
	t.Parallel()
	began := time.Now()
	s := overTLS.start(t, withPassword(t)...)
	var peers []*peer
	for range 30 {
		peers = append(peers, dial(t, s.Addr, nil).send("AUTH guess\r\nGET a\r\nQUIT\r\n"), dial(t, s.addr, nil).send("not TLS\r\n"))
	}
	for _, p := range peers {
		p.expectDrop()
	}
	s.Stop()
	for _, message := range []string{"authentication failed", "a TLS handshake failed"} {
		if lines := strings.Count(s.Log(), message); lines < 5 || lines > mostLines(began) {
			t.Errorf("%q was logged %d times", message, lines)
		}
	}
	if strings.Contains(s.Log(), "refused a request") {
		t.Error("a refused request was logged above the debug level")
	}
}

func TestClientsTextStaysTextInTheLog(t *testing.T) {
	t.Parallel()
	const hostile = "marker\r\nlevel=ERROR msg=forged\x1b[2J\u009b\u202e\x7f\"\xff"
	for _, format := range []string{"text", "json"} {
		path := socketPath(t)
		log := filepath.Join(filepath.Dir(path), "log")
		// The wrapper swaps the format, and stands in for the line that says the server is ready.
		s := crabtest.StartUnder(t, []string{"sh", "-c", `echo '{"msg":"ready"}' >&2 && exec "$@" --log-format ` + format + ` 2>"$0"`, log},
			"--log-level", "debug", "--listen", "unix:"+path)
		crabtest.Eventually(t, "the server is ready", func() bool { return strings.Contains(contents(log), "ready") })
		p := dial(t, "unix:"+path, nil)
		for _, words := range [][]string{{hostile}, {"CLIENT", hostile}, {"JSON.GET", "k", "$[" + hostile}, {"JSON.SET", "k", "$", `{"` + hostile}, {"EXPIRE", "k", "1", hostile}} {
			p.do(words...)
		}
		s.Stop()

		mentions(t, contents(log), "marker")
		for line := range strings.Lines(contents(log)) {
			line = strings.TrimSuffix(line, "\n")
			if !strings.HasPrefix(line, "time=") && !strings.HasPrefix(line, `{"time":`) || strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsGraphic(r) }) {
				t.Errorf("the %s log has the line %q", format, line)
			}
		}
	}
}
