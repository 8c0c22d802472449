package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mattn/go-runewidth"
)

// table is shown alike on a terminal and on a page. Its first row is the heading.
type table struct {
	Caption string
	Rows    [][]string
}

// column is one figure of each run. A column that is blank throughout is left out.
type column struct {
	heading string
	cell    func(*Run) string
}

func timeColumn(heading string, of func(*Run) float64) column {
	return column{heading, func(r *Run) string { return unlessZero(of(r), span) }}
}

func unlessZero[N int | int64 | float64](n N, format func(N) string) string {
	if n == 0 {
		return ""
	}
	return format(n)
}

var (
	pointColumns = []column{
		{"target", func(r *Run) string { return r.Name }},
		{"conns", func(r *Run) string { return Count(r.Connections) }},
		{"pipe", func(r *Run) string { return Count(r.Pipeline) }},
		{"offered/s", func(r *Run) string { return unlessZero(r.Rate, Count) }},
	}
	resultColumns = []column{
		{"ops/s", func(r *Run) string { return Count(r.OpsPerSecond) }},
		timeColumn("p50", func(r *Run) float64 { return r.Latency.P50 }),
		timeColumn("p90", func(r *Run) float64 { return r.Latency.P90 }),
		timeColumn("p99", func(r *Run) float64 { return r.Latency.P99 }),
		timeColumn("p99.9", func(r *Run) float64 { return r.Latency.P999 }),
		timeColumn("max", func(r *Run) float64 { return r.Latency.Max }),
		{"errors", func(r *Run) string { return Count(r.Errors) }},
	}
	detailColumns = []column{
		timeColumn("service p50", func(r *Run) float64 { return r.Service.P50 }),
		timeColumn("service p99", func(r *Run) float64 { return r.Service.P99 }),
		timeColumn("read p99", func(r *Run) float64 { return r.Reads.P99 }),
		timeColumn("write p99", func(r *Run) float64 { return r.Writes.P99 }),
		{"idle", func(r *Run) string { return unlessZero(r.Idle, Count) }},
		{"connects", func(r *Run) string { return Count(r.Connect.Count) }},
		timeColumn("connect p99", func(r *Run) float64 { return r.Connect.P99 }),
	}
	generatorColumns = []column{
		{"busy", func(r *Run) string { return percent(r.Generator.Busy) }},
		{"CPU", func(r *Run) string { return percent(r.Generator.CPUSeconds / max(r.Seconds, 1e-6)) }},
		{"ops/CPU-second", func(r *Run) string { return Count(r.Generator.OpsPerCPUSecond) }},
		timeColumn("lag p99", func(r *Run) float64 { return r.Generator.Lag.P99 }),
		timeColumn("lag max", func(r *Run) float64 { return r.Generator.Lag.Max }),
	}
)

func (r *Report) tables() []table {
	if len(r.Runs) == 0 {
		return nil
	}
	tables := []table{
		r.tabulate("Throughput and latency", resultColumns),
		r.tabulate("In detail", detailColumns),
		r.tabulate(fmt.Sprintf("The generator, which took at most %d MiB", (r.PeakMemory+1<<20-1)>>20), generatorColumns),
	}
	if len(r.Comparisons) == 0 {
		return tables
	}
	ratios := table{
		Caption: "As multiples of " + r.Comparisons[0].Baseline + ": the median of neighbouring slices, and their middle half",
		Rows:    [][]string{{"target", "conns", "pipe", "offered/s", "pairs", "ops/s", "p50", "p99"}},
	}
	for _, c := range r.Comparisons {
		ratios.Rows = append(ratios.Rows, []string{
			c.Name, Count(c.Connections), Count(c.Pipeline), unlessZero(c.Rate, Count),
			Count(c.Pairs), c.Throughput.String(), c.P50.String(), c.P99.String(),
		})
	}
	return slices.Insert(tables, 1, ratios.trimmed())
}

func (r *Report) tabulate(caption string, figures []column) table {
	t := table{Caption: caption, Rows: make([][]string, 1+len(r.Runs))}
	for _, c := range slices.Concat(pointColumns, figures) {
		t.Rows[0] = append(t.Rows[0], c.heading)
		for i := range r.Runs {
			t.Rows[1+i] = append(t.Rows[1+i], c.cell(&r.Runs[i]))
		}
	}
	return t.trimmed()
}

// trimmed removes the columns that have nothing under their heading.
func (t table) trimmed() table {
	for i := len(t.Rows[0]) - 1; i >= 0; i-- {
		if !slices.ContainsFunc(t.Rows[1:], func(row []string) bool { return row[i] != "" }) {
			for j, row := range t.Rows {
				t.Rows[j] = slices.Delete(row, i, i+1)
			}
		}
	}
	return t
}

// String aligns the first column to the left and the figures to the right.
func (t table) String() string {
	widths := make([]int, len(t.Rows[0]))
	for _, row := range t.Rows {
		for i, cell := range row {
			widths[i] = max(widths[i], runewidth.StringWidth(cell))
		}
	}
	var b strings.Builder
	b.WriteString(t.Caption + "\n")
	for _, row := range t.Rows {
		pad := func(i int) string { return strings.Repeat(" ", widths[i]-runewidth.StringWidth(row[i])) }
		line := "  " + row[0] + pad(0)
		for i := 1; i < len(row); i++ {
			line += "  " + pad(i) + row[i]
		}
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return b.String()
}

// remarks returns what must be read along with the figures.
func (r *Report) remarks() (lines []string) {
	if r.Interrupted {
		lines = append(lines, "Interrupted: the figures cover what was measured until then.")
	}
	for _, note := range r.Notes {
		lines = append(lines, "Note: "+note+".")
	}
	for i := range r.Runs {
		if r.Runs[i].Trial {
			continue // a search overloads its target on purpose
		}
		where := ""
		if len(r.Runs) > 1 {
			where = " (" + r.Runs[i].Label() + ")"
		}
		for _, warning := range r.Runs[i].Warnings {
			lines = append(lines, "Warning"+where+": "+warning+".")
		}
	}
	return lines
}

// WriteTable writes r for a terminal.
func (r *Report) WriteTable(w io.Writer) error {
	blocks := []string{strings.TrimPrefix(r.Title+"\n"+r.Workload+"\n", "\n")}
	for _, t := range r.tables() {
		blocks = append(blocks, t.String())
	}
	var lines []string
	for _, s := range r.Searches {
		lines = append(lines, s.String()+".")
	}
	lines = append(lines, r.remarks()...)
	if len(r.Failures) > 1 { // a single one is the whole of Err
		for _, failure := range r.Failures {
			lines = append(lines, "Failed: "+failure+".")
		}
	}
	if len(lines) > 0 {
		blocks = append(blocks, strings.Join(lines, "\n")+"\n")
	}
	_, err := io.WriteString(w, strings.Join(blocks, "\n"))
	return err
}
