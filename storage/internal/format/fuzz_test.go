package format

import (
	"bytes"
	"encoding/binary"
	"errors"
	"reflect"
	"slices"
	"testing"
)

func FuzzReaderFindsOnlyBlocksThatWereWritten(f *testing.F) {
	payloads := [][]byte{[]byte("first"), bytes.Repeat([]byte("second"), 40), {}}
	for _, c := range []Compression{None, S2, Zstd} {
		file, _ := buildFile(c, payloads...)
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		got, _ := readAll(t, file)
		for _, payload := range got {
			if !slices.ContainsFunc(payloads, func(p []byte) bool { return bytes.Equal(p, payload) }) {
				t.Fatalf("read %q", payload)
			}
		}
	})
}

// The checksums are made right here, since they would stop every input at the door.
func FuzzDecompressionGivesTheStatedLengthOrDamage(f *testing.F) {
	for _, c := range []Compression{None, S2, Zstd} {
		file, offsets := buildFile(c, bytes.Repeat([]byte("crab"), 100))
		f.Add(byte(c), uint16(400), file[offsets[0]+BlockHeaderSize:])
	}
	f.Fuzz(func(t *testing.T, compression byte, raw uint16, stored []byte) {
		file, offsets := buildFile(None, stored)
		file[offsets[0]+3] = compression
		binary.BigEndian.PutUint32(file[offsets[0]+24:], uint32(raw))
		resealHeader(file, testID, offsets[0])
		if got, damaged := readAll(t, file); len(damaged) == 0 && (len(got) != 1 || len(got[0]) != int(raw)) {
			t.Fatalf("read %q for a length of %d", got, raw)
		}
	})
}

func FuzzARecordThatParsesIsWrittenBackTheSame(f *testing.F) {
	f.Add([]byte("\x01\x01a\x01\x00" + "\x02\x00\x01\x0012345678" + "\x03\x01a" + "\x04"))
	f.Add([]byte("\x01\xff\xff\xff\xff\xff\xff\xff\xff\xff\x01"))
	f.Fuzz(func(t *testing.T, records []byte) {
		for at := 0; at < len(records); {
			var r, again Record
			_, next, err := r.Parse(records, at)
			if err != nil {
				return
			}
			written, _ := r.Append(nil)
			if _, end, err := again.Parse(written, 0); err != nil || end != len(written) || next <= at || !reflect.DeepEqual(r, again) {
				t.Fatalf("%+v came back as %+v, %v", r, again, err)
			}
			at = next
		}
	})
}

func FuzzAManifestIsReadFaithfullyOrRefused(f *testing.F) {
	m := testManifest()
	f.Add(m.Encode())
	f.Add(m.Encode()[FileHeaderSize+BlockHeaderSize:])
	f.Fuzz(func(t *testing.T, input []byte) {
		var id Identity
		block, _ := new(Sealer).Seal(id, FileHeaderSize, BlockHeader{}, append(make([]byte, BlockHeaderSize), input...))
		for _, file := range [][]byte{input, append(id.FileHeader(), block...)} { // as the file, and as its JSON
			m, err := ReadManifest(bytes.NewReader(file), int64(len(file)))
			_, damaged := errors.AsType[*Damage](err)
			if _, newer := errors.AsType[NewerVersion](err); damaged || newer {
				continue
			}
			file = m.Encode()
			if again, bad := ReadManifest(bytes.NewReader(file), int64(len(file))); err != nil || bad != nil || !reflect.DeepEqual(m, again) {
				t.Fatalf("%+v, %v came back as %+v, %v", m, err, again, bad)
			}
		}
	})
}
