package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"crabdb/internal/display"
	"crabdb/storage"
)

type checkCmd struct {
	Dir string `arg:"" help:"A data directory that no server has open."`
}

func (c *checkCmd) Run(std *streams) error {
	report, err := storage.Check(c.Dir)
	if err != nil {
		return err
	}
	if len(report.Faults) == 0 {
		return std.say("%s is sound: %s, %s, %s", c.Dir,
			display.Count(report.Files, "file"), display.Count(report.Records, "record"), display.Count(report.Bytes, "byte"))
	}
	if err := printFaults(std.out, report, false); err != nil {
		return err
	}
	remedy := fmt.Sprintf("restore a backup, or run `crabdb repair %s`", c.Dir)
	if !slices.ContainsFunc(report.Faults, func(f storage.Fault) bool { return !f.Torn }) {
		remedy = "the next start cuts torn tails by itself"
	}
	return fmt.Errorf("%s has %s; %s", c.Dir, display.Count(len(report.Faults), "fault"), remedy)
}

// printFaults lists the faults, and then what a repair costs.
func printFaults(out io.Writer, r storage.Report, salvage bool) error {
	var lines []string
	for _, f := range r.Faults {
		lines = append(lines, display.Escape(fmt.Sprintf("%s: offset %d: %s", f.Path, f.Offset, f.Cause)))
	}
	if r.LostSnapshotBytes > 0 {
		lines = append(lines, fmt.Sprintf("A repair drops %s of the snapshot that cannot be read, and the keys there.",
			display.Count(r.LostSnapshotBytes, "byte")))
	}
	if r.LostGroups > 0 {
		lines = append(lines, fmt.Sprintf("A repair drops %s of the log that cannot be read.", display.Count(r.LostGroups, "commit group")))
	}
	stranded := display.Count(r.StrandedRecords, "intact record") + " in " + display.Count(r.StrandedGroups, "later group")
	switch {
	case r.StrandedRecords > 0 && salvage:
		lines = append(lines, "It salvages "+stranded+", which may depend on what is lost.")
	case r.StrandedRecords > 0:
		lines = append(lines, "It also drops "+stranded+", which may depend on what is lost; --salvage keeps them.")
	case len(lines) == len(r.Faults):
		lines = append(lines, "A repair drops nothing that is known to have been synced.")
	}
	_, err := fmt.Fprintln(out, strings.Join(lines, "\n"))
	return err
}
