package report

import (
	"fmt"
	"strings"
)

// The plot's box within a chart's 560 by 310 units, as in report.html.
const (
	plotLeft, plotWidth  = 60, 480
	plotBottom, plotRise = 256, 244

	// colours is how many report.html defines.
	colours = 8
	// maxDots is the most points that a line may have and still mark each.
	maxDots = 24
)

type xy struct{ x, y float64 }

// line is one series of a chart.
type line struct {
	Name   string
	Colour int
	Dashed bool
	points []xy

	Path string
	Dots []mark
}

// mark is a label at a position in a chart.
type mark struct {
	X, Y  float64
	Label string
}

// chart is a line chart, laid out for the template to write as SVG. It holds only
// numbers and plain text, so that escaping is the template's job alone.
type chart struct {
	Title, XLabel  string
	XTicks, YTicks []mark
	Lines          []line
}

// plot lays out the lines that have any points. If none has, the chart has no Lines.
func plot(title, xLabel string, xScale, yScale scale, lines []line) chart {
	c := chart{Title: title, XLabel: xLabel}
	var xs, ys []float64
	for _, l := range lines {
		for _, p := range l.points {
			xs, ys = append(xs, p.x), append(ys, p.y)
		}
	}
	if len(xs) == 0 {
		return c
	}
	xAxis, yAxis := xScale(xs), yScale(ys)
	toX := func(v float64) float64 { return round(plotLeft+plotWidth*xAxis.place(v), 1) }
	toY := func(v float64) float64 { return round(plotBottom-plotRise*yAxis.place(v), 1) }
	for _, v := range xAxis.ticks {
		c.XTicks = append(c.XTicks, mark{X: toX(v), Label: xAxis.format(v)})
	}
	for _, v := range yAxis.ticks {
		c.YTicks = append(c.YTicks, mark{Y: toY(v), Label: yAxis.format(v)})
	}
	for _, l := range lines {
		var path strings.Builder
		for _, p := range l.points {
			fmt.Fprintf(&path, "%g,%g ", toX(p.x), toY(p.y))
			if len(l.points) <= maxDots {
				l.Dots = append(l.Dots, mark{toX(p.x), toY(p.y), l.Name + ": " + yAxis.format(p.y) + " at " + xAxis.format(p.x)})
			}
		}
		l.Path, l.Colour = path.String(), l.Colour%colours
		if l.Path != "" {
			c.Lines = append(c.Lines, l)
		}
	}
	return c
}
