package aof

import (
	"cmp"
	"fmt"
	"slices"

	"crabdb/storage/internal/format"
)

// replayLogs merges the log files by group number, replays the longest run
// without a gap, and returns where each file's part of that run ends.
//
// What follows the run is either a torn tail or corruption. Say the run ends at 7,
// block 8 is damaged, and block 9 is intact. If 9 says that 7 was the last group
// synced, the power may have failed while 8 was on its way, and nobody was promised
// it: 8 and 9 are cut. If 9, or the manifest, says that 8 was synced, then 8 was
// once whole, and recovery refuses. The limit is that damage to groups that nothing
// vouches for yet cannot be told from a tear.
func (l *Log) replayLogs(to Replayer) (ends []int64, err error) {
	defer to.Flush()
	streams := make([]*stream, len(l.logs))
	for i, f := range l.logs {
		streams[i] = readStream(f)
	}

	last := l.manifest.Base
	l.older, l.vouched = last, l.manifest.Synced
	for turn, idle := 0, 0; idle < len(streams) && err == nil; turn++ {
		s := streams[turn%len(streams)]
		b, ok := s.peek()
		if !ok || b.Number != last+1 {
			idle++
			continue
		}
		last, idle = b.Number, 0
		if !slices.Contains(l.active, s.file) {
			l.older = last
		}
		l.index.add(BlockID(last), s.file, b)
		l.vouched = max(l.vouched, b.Synced)
		if b.Raw > 0 {
			l.lastData = last
		}
		err = s.file.inBlock(b.Offset, to.Replay(BlockID(last), b.Records))
		s.take()
	}

	vouched := l.manifest.Synced
	for _, s := range streams {
		s.drain()
		err, vouched, ends = cmp.Or(err, s.err), max(vouched, s.vouched), append(ends, s.end)
	}
	if err == nil && vouched > last {
		err = l.blame(streams, last+1)
	}
	l.written.Store(last)
	return ends, err
}

// blame names the place where a group that was synced should have been. It prefers
// a file that is damaged just there to one that was cut between two blocks.
func (l *Log) blame(streams []*stream, missing uint64) error {
	files := suspects(l.manifest.Logs, streams, missing, func(s *stream) int64 { return s.end })
	for _, s := range files {
		if s.damage != nil && s.damage.Offset == s.end {
			return inFile(s.file.path, s.damage)
		}
	}
	return missingGroup(files[0].file.path, files[0].end, missing)
}

// suspects returns, oldest first, those of logs that may have had the turn for a
// missing group. For each file, end says where the groups before that one end.
func suspects[File any](generations [][]uint64, logs []File, missing uint64, end func(File) int64) (files []File) {
	for _, generation := range generations {
		own := logs[:len(generation)]
		logs = logs[len(generation):]
		if slices.ContainsFunc(own, func(f File) bool { return end(f) > format.FileHeaderSize }) {
			files = nil // this generation had begun, so the older ones had ended
		}
		files = append(files, own[missing%uint64(len(own))])
	}
	return files
}

func missingGroup(path string, offset int64, number uint64) *CorruptionError {
	return &CorruptionError{path, offset, fmt.Sprintf("commit group %d is missing", number)}
}
