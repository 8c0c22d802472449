package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"sync"
)

//go:embed report.html
var pageSource string

var pageTemplate = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("report").Parse(pageSource))
})

// page is what the template shows.
type page struct {
	*Report
	Heading, Memory string
	Remarks         []string
	Tables          []table
	Sections        []section
}

// WriteHTML writes r as one page that has no script and loads nothing.
func (r *Report) WriteHTML(w io.Writer) error {
	return pageTemplate().Execute(w, page{
		Report:   r,
		Heading:  cmp.Or(r.Title, "crabdb bench"),
		Memory:   fmt.Sprintf("%.1f GiB", float64(r.Machine.Memory)/(1<<30)),
		Remarks:  r.remarks(),
		Tables:   r.tables(),
		Sections: append(r.sweeps(), r.points()...),
	})
}
