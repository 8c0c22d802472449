package storage

import (
	"errors"
	"fmt"

	"crabdb/storage/internal/aof"
	"crabdb/storage/internal/original"
	"crabdb/storage/internal/vfs"
)

// Report says what a directory holds, and what has been lost of it.
type Report struct {
	Files          int
	Bytes, Records int64
	Faults         []Fault

	// LostSnapshotBytes and LostGroups were once on disk, and cannot be read.
	// A commit group is the writes that reached the log together.
	LostSnapshotBytes int64
	LostGroups        uint64
	// StrandedGroups and StrandedRecords are intact, but come after a lost group.
	StrandedGroups  uint64
	StrandedRecords int64
}

// Fault is a place where a file is not as it was written.
type Fault struct {
	Path   string
	Offset int64
	Cause  string
	Torn   bool // a tail that was never synced, which [Open] cuts by itself
}

func reportOf(found aof.Report) Report {
	report := Report{
		Files: found.Files, Bytes: found.Bytes, Records: found.Records,
		LostSnapshotBytes: found.LostSnapshotBytes, LostGroups: found.LostGroups,
		StrandedGroups: found.StrandedGroups, StrandedRecords: found.StrandedRecords,
	}
	for _, fault := range found.Faults {
		report.Faults = append(report.Faults, Fault(fault))
	}
	return report
}

// Check reads all of a directory that no store has open, and changes nothing.
// Damage is no error: it goes in the report.
func Check(dir string) (Report, error) {
	if err := refuseMember(dir); err != nil {
		return Report{}, err
	}
	found, err := aof.Check(vfs.Dir(dir))
	return reportOf(found), explainNoData(vfs.Dir(dir), err)
}

// RepairOptions configure [Repair].
type RepairOptions struct {
	// Salvage keeps the stranded writes too. The result is then a state that the
	// store may never have had: a key may hold an older value than another implies.
	Salvage bool
	// Confirm, unless nil, is shown the faults before anything changes. Its error stops the repair.
	Confirm func(Report) error
}

// Repair makes a directory with faults one that opens. It keeps what is intact of
// the snapshot, and the log up to the first lost group. First it puts the files as
// they are into a new subdirectory, whose path it returns; a sound directory it
// leaves alone, and returns "". A repair that is cut short can be run again.
func Repair(dir string, options RepairOptions) (kept string, err error) {
	if err := refuseMember(dir); err != nil {
		return "", err
	}
	_, err = aof.Repair(vfs.Dir(dir), options.Salvage, func(found aof.Report, names []string) (err error) {
		if options.Confirm != nil {
			err = options.Confirm(reportOf(found))
		}
		if err == nil {
			kept, err = vfs.Dir(dir).Preserve("damaged-", names)
		}
		return err
	})
	return kept, explainNoData(vfs.Dir(dir), err)
}

func explainNoData(dir vfs.FS, err error) error {
	if errors.Is(err, aof.ErrNoData) {
		if names, _ := original.Files(dir); len(names) > 0 { // err is cause enough if this fails
			return fmt.Errorf("%w yet: it has the original CrabDB's files, which `crabdb serve` takes over", err)
		}
	}
	return err
}
