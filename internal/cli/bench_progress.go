package cli

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"

	"crabdb/bench"
	"crabdb/internal/display"
)

const (
	benchLogInterval = 2 * time.Second
	barCells         = 12
)

// benchProgress keeps one line up to date on a terminal, and elsewhere adds a
// plain line now and then.
type benchProgress struct {
	out      io.Writer
	terminal *os.File // nil unless out is one
	shown    time.Time
}

func newBenchProgress(out io.Writer) *benchProgress {
	p := &benchProgress{out: out}
	if display.IsTerminal(out) && os.Getenv("TERM") != "dumb" {
		p.terminal = out.(*os.File)
	}
	return p
}

func (p *benchProgress) show(state bench.Progress) {
	if since := time.Since(p.shown); since < barInterval || p.terminal == nil && since < benchLogInterval {
		return
	}
	p.shown = time.Now()
	line := fmt.Sprintf("%3.0f%% %s", 100*state.Done, state.Stage)
	if state.Detail != "" {
		line += ": " + state.Detail
	}
	if p.terminal == nil {
		fmt.Fprintln(p.out, line)
		return
	}
	full := int(state.Done * barCells)
	bar := strings.Repeat("━", full) + strings.Repeat("·", barCells-full) + " "
	// A line that wraps cannot be redrawn, and the figures matter more than the bar.
	width, _, err := term.GetSize(int(p.terminal.Fd()))
	if err != nil || width == 0 {
		width = 80
	}
	if runewidth.StringWidth(bar+line) < width {
		line = bar + line
	}
	fmt.Fprint(p.out, "\r", runewidth.Truncate(line, width-1, "…"), "\x1b[K")
}

// clear makes way for the results.
func (p *benchProgress) clear() {
	if p.terminal != nil && !p.shown.IsZero() {
		fmt.Fprint(p.out, "\r\x1b[K")
	}
}
