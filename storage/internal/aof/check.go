package aof

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"crabdb/storage/internal/format"
	"crabdb/storage/internal/vfs"
)

// ErrNoData reports a directory that has none of our files.
var ErrNoData = errors.New("not a CrabDB data directory")

// Fault is one place where a file is not as it was written.
type Fault struct {
	Path   string
	Offset int64
	Cause  string
	Torn   bool // a tail that was never synced, which Open cuts by itself
}

// Report says what a directory holds, and what has been lost of it.
type Report struct {
	Files          int
	Bytes, Records int64
	Faults         []Fault

	LostSnapshotBytes int64
	LostGroups        uint64
	// These count what is intact, but comes after a lost group.
	StrandedGroups  uint64
	StrandedRecords int64
}

// Check reads all of a directory, and changes nothing.
func Check(dir vfs.FS) (Report, error) {
	l, err := lockDir(dir, Options{})
	if err != nil {
		return Report{}, err
	}
	s, err := takeSurvey(dir)
	return s.Report, errors.Join(err, s.close(), l.release())
}

// survey is the state of a directory, damaged or not.
type survey struct {
	Report
	manifest    format.Manifest
	rebuilt     bool // the manifest is inferred from the other files
	parts, logs []*inspected
	groups      []intactBlock // those after the base, in order
	run         int           // how many of them follow the base without a gap
}

// takeSurvey returns a survey that must be closed, even beside an error.
func takeSurvey(dir vfs.FS) (s *survey, err error) {
	s = new(survey)
	if err := s.findManifest(dir); err != nil {
		return s, err
	}
	for i, name := range s.manifest.Names() {
		id, _ := format.ParseName(name)
		in, err := inspect(dir, name, format.Identity{Salt: s.manifest.Salt, ID: id})
		if i < len(s.manifest.Snapshot) {
			s.parts = append(s.parts, in)
		} else {
			s.logs, s.groups = append(s.logs, in), append(s.groups, in.blocks...)
		}
		if err != nil {
			return s, err
		}
	}
	slices.SortStableFunc(s.groups, func(a, b intactBlock) int { return cmp.Compare(a.number, b.number) })
	s.groups = slices.CompactFunc(s.groups, func(a, b intactBlock) bool { return a.number == b.number })
	if s.rebuilt {
		s.manifest.Base = s.inferBase()
	}
	s.judgeSnapshot()
	s.judgeLog()
	s.sum()
	return s, nil
}

func (s *survey) findManifest(dir vfs.FS) (err error) {
	var manifest inspected
	s.manifest, err = readManifest(dir)
	if err := manifest.note(err); err != nil {
		return err
	}
	s.Faults = manifest.faults
	if len(s.Faults) > 0 {
		return s.rebuildManifest(dir)
	}
	if len(s.manifest.Logs) == 0 {
		return fmt.Errorf("%s is %w", dir.Path(""), ErrNoData)
	}
	return nil
}

func (s *survey) judgeSnapshot() {
	for i, part := range s.parts {
		size := s.manifest.Snapshot[i].Size
		if part.file != nil && len(part.faults) == 0 {
			_ = part.note(part.file.checkSize(size)) // it can only be damage
		}
		lost := size - format.FileHeaderSize
		for _, b := range part.blocks {
			lost -= int64(b.size)
		}
		if n := len(part.blocks); len(part.faults) == 0 && n > 0 && part.blocks[n-1].number != uint64(n) {
			part.faults = []Fault{{Path: part.path, Offset: format.FileHeaderSize, Cause: "a block is out of order"}}
		}
		s.LostSnapshotBytes += max(lost, 0)
	}
}

// judgeLog tells torn tails from corruption, by the rule of [Log.replayLogs].
func (s *survey) judgeLog() {
	base, vouched, refused := s.manifest.Base, s.manifest.Synced, false
	for _, in := range s.logs {
		vouched, refused = max(vouched, in.vouched), refused || in.refused
	}
	s.groups = slices.DeleteFunc(s.groups, func(b intactBlock) bool { return b.number <= base })
	for s.run < len(s.groups) && s.groups[s.run].number == base+uint64(s.run)+1 {
		s.run++
	}
	if last := base + uint64(s.run); vouched <= last && !refused {
		s.markTornTails(last)
		return
	}

	previous := base
	for _, b := range s.groups {
		s.noteGap(previous+1, b.number, vouched)
		previous = b.number
	}
	s.noteGap(previous+1, max(previous, vouched)+1, vouched)
	for _, b := range s.groups[s.run:] {
		s.StrandedGroups++
		s.StrandedRecords += int64(b.records)
	}
}

func (s *survey) markTornTails(last uint64) {
	s.groups = s.groups[:s.run]
	for _, in := range s.logs {
		if end := in.endBefore(last + 1); end < in.file.content {
			in.faults = []Fault{{in.path, end, fmt.Sprintf("a torn tail of %d bytes that were never synced", in.file.content-end), true}}
		}
	}
}

// noteGap counts the groups in [from, to) as lost, and makes sure that a fault accounts for those that were synced.
func (s *survey) noteGap(from, to, vouched uint64) {
	s.LostGroups += to - from
	if s.rebuilt {
		return // which file had the turn was lost with the manifest
	}
	for n := from; n < min(to, vouched+1, from+uint64(len(s.logs))); n++ {
		files := suspects(s.manifest.Logs, s.logs, n, func(in *inspected) int64 { return in.endBefore(n) })
		if !slices.ContainsFunc(files, func(in *inspected) bool { return in.explains(n) }) {
			_ = files[0].note(missingGroup(files[0].path, files[0].endBefore(n), n)) // it is damage
		}
	}
}

func (s *survey) sum() {
	for _, in := range slices.Concat(s.parts, s.logs) {
		slices.SortStableFunc(in.faults, func(a, b Fault) int { return cmp.Compare(a.Offset, b.Offset) })
		s.Faults = append(s.Faults, in.faults...)
		if in.file == nil {
			continue
		}
		s.Files++
		s.Bytes += in.file.size
		for _, b := range in.blocks {
			s.Records += int64(b.records)
		}
	}
}

func (s *survey) close() (err error) {
	for _, in := range slices.Concat(s.parts, s.logs) {
		if in.file != nil {
			err = errors.Join(err, in.file.Close())
		}
	}
	return err
}
