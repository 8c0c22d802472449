package cli

import (
	"fmt"
	"io"
	"time"

	"github.com/schollz/progressbar/v3"

	"crabdb/internal/display"
)

const (
	quietStart  = 300 * time.Millisecond // work that ends sooner shows nothing
	barInterval = 100 * time.Millisecond
	logInterval = 5 * time.Second
)

// unit is what a meter counts.
type unit string

const (
	inKeys  unit = "keys"
	inBytes unit = "bytes"
)

// meter shows how far one stage of a transfer has come: as a bar on a terminal, and
// elsewhere as a line now and then.
type meter struct {
	out   io.Writer
	stage string
	unit  unit

	terminal bool
	due      time.Time
	bar      *progressbar.ProgressBar
}

func newMeter(out io.Writer, stage string, unit unit) *meter {
	m := &meter{out: out, stage: stage, unit: unit, terminal: display.IsTerminal(out), due: time.Now().Add(logInterval)}
	if m.terminal {
		m.due = time.Now().Add(quietStart)
	}
	return m
}

// show takes a total of -1 if it is not known.
func (m *meter) show(done, total int64) {
	now := time.Now()
	if now.Before(m.due) {
		return
	}
	if !m.terminal {
		m.due = now.Add(logInterval)
		m.log(done, total)
		return
	}
	m.due = now.Add(barInterval)
	if m.bar == nil {
		m.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(m.out),
			progressbar.OptionSetDescription(m.stage),
			progressbar.OptionShowBytes(m.unit == inBytes),
			progressbar.OptionShowCount(),
			progressbar.OptionSetWidth(20),
			progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionClearOnFinish())
	}
	_ = m.bar.Set64(done) // the work matters, not its display
}

func (m *meter) log(done, total int64) {
	if total < 0 {
		fmt.Fprintf(m.out, "%s: %d %s\n", m.stage, done, m.unit)
	} else {
		fmt.Fprintf(m.out, "%s: %d of %d %s\n", m.stage, done, total, m.unit)
	}
}

// clear takes the bar off the screen.
func (m *meter) clear() {
	if m.bar != nil {
		_ = m.bar.Clear()
	}
}

// meteredReader shows how much of a stream has been read.
type meteredReader struct {
	io.Reader
	*meter
	done, total int64
}

func (r *meteredReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.done += int64(n)
	r.show(r.done, r.total)
	return n, err
}
