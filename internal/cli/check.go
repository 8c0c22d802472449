package cli

import (
	"fmt"
	"io"
	"slices"
	"strings"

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
		_, err := fmt.Fprintf(std.out, "%s is sound: %s, %s, %s\n", printable(c.Dir),
			counted(report.Files, "file"), counted(report.Records, "record"), counted(report.Bytes, "byte"))
		return err
	}
	if err := printFaults(std.out, report, false); err != nil {
		return err
	}
	remedy := fmt.Sprintf("restore a backup, or run `crabdb repair %s`", c.Dir)
	if !slices.ContainsFunc(report.Faults, func(f storage.Fault) bool { return !f.Torn }) {
		remedy = "the next start cuts torn tails by itself"
	}
	return fmt.Errorf("%s has %s; %s", c.Dir, counted(len(report.Faults), "fault"), remedy)
}

// printFaults lists the faults, and then what a repair costs.
func printFaults(out io.Writer, r storage.Report, salvage bool) error {
	var lines []string
	for _, f := range r.Faults {
		lines = append(lines, printable(fmt.Sprintf("%s: offset %d: %s", f.Path, f.Offset, f.Cause)))
	}
	if r.LostSnapshotBytes > 0 {
		lines = append(lines, fmt.Sprintf("A repair drops %s of the snapshot that cannot be read, and the keys there.", counted(r.LostSnapshotBytes, "byte")))
	}
	if r.LostGroups > 0 {
		lines = append(lines, fmt.Sprintf("A repair drops %s of the log that cannot be read.", counted(r.LostGroups, "commit group")))
	}
	stranded := counted(r.StrandedRecords, "intact record") + " in " + counted(r.StrandedGroups, "later group")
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

func counted[N int | int64 | uint64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
