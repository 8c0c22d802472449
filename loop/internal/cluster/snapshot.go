package cluster

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/hashicorp/raft"

	"crabdb/storage"
)

// A snapshot is a backup of the store, and then the rest of the state as of the same
// moment. Raft's file store checksums it. Integers are big-endian:
//
//	magic | (u32 length | chunk)... | u32 0 | u32 length | u64 cluster | u64 index | u64 Unix ms | the machine's own
const (
	snapshotMagic = "crabdb raft snapshot 1\n"
	trailerHeader = 3 * 8
	// maxPiece is more than the longest chunk, which is a record of the largest value.
	maxPiece = 1 << 30
)

// errOvertaken spares Raft a snapshot whose index lies before that of the one it has just loaded.
var errOvertaken = errors.New("a snapshot from the leader has overtaken this one")

// snapshot is one that is yet to be written.
type snapshot struct {
	*state
	loadsBefore uint64
}

// Snapshot implements [raft.FSM]. The work is in Persist, while entries go on being applied.
func (s *state) Snapshot() (raft.FSMSnapshot, error) { return snapshot{s, s.loads.Load()}, nil }

// Release implements [raft.FSMSnapshot].
func (snapshot) Release() {}

// Persist implements [raft.FSMSnapshot].
func (s snapshot) Persist(sink raft.SnapshotSink) error {
	if err := s.save(sink, s.store); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	return sink.Close()
}

func (s snapshot) save(w io.Writer, store *storage.Store) error {
	backup := store.Backup()
	defer backup.Close()
	// The backup follows the store's writes until it is sealed. Until then each chunk is
	// taken between entries, so that the trailer describes the moment of the sealing.
	var trailer []byte
	next := func() ([]byte, error) {
		if trailer != nil {
			return backup.Next()
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.failure != nil {
			return nil, s.failure
		}
		if s.loads.Load() != s.loadsBefore {
			return nil, errOvertaken
		}
		chunk, err := backup.Next()
		if backup.Sealed() {
			trailer = s.trailer()
		}
		return chunk, err
	}

	_, err := io.WriteString(w, snapshotMagic)
	for err == nil {
		var chunk []byte
		if chunk, err = next(); err == nil {
			err = writePiece(w, chunk)
		}
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	return errors.Join(writePiece(w, nil), writePiece(w, trailer))
}

func (s *state) trailer() []byte {
	b := binary.BigEndian.AppendUint64(nil, s.cluster.Load())
	b = binary.BigEndian.AppendUint64(b, s.applied.Load())
	b = binary.BigEndian.AppendUint64(b, uint64(s.millis.Load()))
	return append(b, s.machine.Save()...)
}

func writePiece(w io.Writer, piece []byte) error {
	_, err := w.Write(binary.BigEndian.AppendUint32(nil, uint32(len(piece))))
	if err == nil {
		_, err = w.Write(piece)
	}
	return err
}

// Restore implements [raft.FSM].
func (s *state) Restore(saved io.ReadCloser) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failure != nil {
		return s.failure
	}
	s.whole.Lock()
	s.loads.Add(1)
	s.own.loseTrack()
	if err := s.load(bufio.NewReader(saved)); err != nil {
		s.fail(fmt.Errorf("loading a snapshot: %w", err))
		return s.failure // with the store locked for good, since it is not whole
	}
	s.whole.Unlock()
	return nil
}

func (s *state) load(r io.Reader) error {
	magic := make([]byte, len(snapshotMagic))
	if _, err := io.ReadFull(r, magic); err != nil || string(magic) != snapshotMagic {
		return fmt.Errorf("it starts with %q, so it is damaged or from a newer release", magic)
	}
	s.millis.Store(0) // nothing may expire before the snapshot's own time is known
	err := s.store.Load(func() ([]byte, error) {
		chunk, err := readPiece(r)
		if err == nil && len(chunk) == 0 {
			err = io.EOF
		}
		return chunk, err
	})
	if err != nil {
		return err
	}
	trailer, err := readPiece(r)
	if err != nil || len(trailer) < trailerHeader {
		return errCutShort
	}
	s.cluster.Store(binary.BigEndian.Uint64(trailer))
	s.applied.Store(binary.BigEndian.Uint64(trailer[8:]))
	s.millis.Store(int64(binary.BigEndian.Uint64(trailer[16:])))
	return s.machine.Load(trailer[trailerHeader:])
}

var errCutShort = errors.New("it is cut short")

func readPiece(r io.Reader) (piece []byte, err error) {
	var length uint32
	if err = binary.Read(r, binary.BigEndian, &length); err == nil {
		if length > maxPiece {
			return nil, fmt.Errorf("it claims a piece of %d bytes", length)
		}
		piece = make([]byte, length)
		_, err = io.ReadFull(r, piece)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		err = errCutShort
	}
	return piece, err
}
