package format

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

var testID = Identity{Salt: 0x01020304, ID: 5}

// buildFile returns a file with one block for each payload, numbered from 1, and where each starts.
func buildFile(c Compression, payloads ...[]byte) (file []byte, offsets []int) {
	file, sealer := testID.FileHeader(), Sealer{Compression: c}
	for i, payload := range payloads {
		h := BlockHeader{Number: uint64(i + 1), Synced: uint64(i)}
		block, _ := sealer.Seal(testID, int64(len(file)), h, append(make([]byte, BlockHeaderSize), payload...))
		file, offsets = append(file, block...), append(offsets, len(file))
	}
	return file, offsets
}

// readAll returns a file's intact payloads, and the offsets of its damage.
func readAll(t *testing.T, file []byte) (payloads [][]byte, damaged []int) {
	t.Helper()
	r := NewReader(bytes.NewReader(file), testID, int64(len(file)))
	for range len(file) + 1 {
		b, err := r.Next()
		switch damage, ok := errors.AsType[*Damage](err); {
		case errors.Is(err, io.EOF):
			return payloads, damaged
		case ok:
			damaged = append(damaged, int(damage.Offset))
		case err != nil:
			t.Fatal(err)
		default:
			payloads = append(payloads, slices.Clone(b.Records))
		}
	}
	t.Fatal("the reader does not advance")
	return nil, nil
}

// resealHeader mends the checksum of the block header at offset.
func resealHeader(file []byte, id Identity, offset int) {
	binary.BigEndian.PutUint32(file[offset+32:], id.headerChecksum(int64(offset), file[offset:]))
}

// The checksums here come from a separate, bitwise CRC-32C.
func TestAFileIsTheBytesThatThePackageCommentDraws(t *testing.T) {
	records := []Record{
		{Op: Set, Key: []byte("a"), Value: []byte{0}},
		{Op: Set, Key: []byte{}, Value: []byte{6, 1}, Deadline: 258},
		{Op: Delete, Key: []byte("a")},
		{Op: Clear},
	}
	want, _ := hex.DecodeString(strings.ReplaceAll(""+
		"4352414244420d0a 00000001 01020304 0000000000000005 be0fd9e7"+
		"c4abb1 00 0000000000000001 0000000000000000 00000016 00000016 45ef1c89 230081ee"+
		"01 0161 0100"+"02 00 020601 0000000000000102"+"03 0161"+"04", " ", ""))

	var payload []byte
	for _, r := range records {
		payload, _ = r.Append(payload)
	}
	if got, _ := buildFile(None, payload); !bytes.Equal(got, want) {
		t.Errorf("got  %x\nwant %x", got, want)
	}
	at := 0
	for _, want := range records {
		var got Record
		value, next, err := got.Parse(payload, at)
		if at = next; err != nil || !reflect.DeepEqual(got, want) || !bytes.HasPrefix(payload[value:], want.Value) {
			t.Fatalf("read %+v with its value at %d, %v; want %+v", got, value, err, want)
		}
	}
}

func TestBlocksOfEverySizeComeBackUnderEveryCompression(t *testing.T) {
	noise := make([]byte, readAhead+1000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise) // never fails
	payloads := [][]byte{{}, {4}, noise, bytes.Repeat([]byte("crab"), readAhead), noise[:200], bytes.Repeat([]byte{1}, minCompressed)}
	plain, _ := buildFile(None, payloads...)
	for _, c := range []Compression{None, S2, Zstd} {
		file, _ := buildFile(c, payloads...)
		if got, damaged := readAll(t, file); len(damaged) > 0 || !slices.EqualFunc(got, payloads, bytes.Equal) {
			t.Errorf("compression %d: the blocks differ, with damage at %v", c, damaged)
		}
		if c != None && len(file) > len(plain)/2 {
			t.Errorf("compression %d leaves %d of %d bytes", c, len(file), len(plain))
		}
	}
}

func TestAFlippedBitCostsItsBlockAndNoOther(t *testing.T) {
	payloads := [][]byte{[]byte("first"), bytes.Repeat([]byte("second"), 40), {}, []byte("fourth")}
	file, offsets := buildFile(S2, payloads...)
	for bit := FileHeaderSize * 8; bit < len(file)*8; bit++ {
		hit, _ := slices.BinarySearch(offsets, bit/8+1)
		hit--
		file[bit/8] ^= 1 << (bit % 8)
		got, damaged := readAll(t, file)
		file[bit/8] ^= 1 << (bit % 8)
		if !slices.Equal(damaged, offsets[hit:hit+1]) || !slices.EqualFunc(got, slices.Concat(payloads[:hit], payloads[hit+1:]), bytes.Equal) {
			t.Fatalf("bit %d: read %q with damage at %v", bit, got, damaged)
		}
	}
}

func TestACopyOfABlockInsideAValueIsNotFoundBySearching(t *testing.T) {
	inner, _ := buildFile(None, []byte("inner"))
	file, offsets := buildFile(None, inner, []byte("after"))
	file[offsets[0]] ^= 1
	if got, _ := readAll(t, file); len(got) != 1 || string(got[0]) != "after" {
		t.Errorf("read %q", got)
	}
}

func TestALengthIsBoundedEvenUnderAValidChecksum(t *testing.T) {
	for name, lengths := range map[string][2]uint32{
		"past the file":        {MaxPayload, MaxPayload},
		"past the limit":       {0, MaxPayload + 1},
		"stored above raw":     {7, 6},
		"more than it expands": {0, 1 << 20},
	} {
		file, offsets := buildFile(S2, bytes.Repeat([]byte{1}, 1000))
		if lengths[0] != 0 {
			binary.BigEndian.PutUint32(file[offsets[0]+20:], lengths[0])
		}
		binary.BigEndian.PutUint32(file[offsets[0]+24:], lengths[1])
		resealHeader(file, testID, offsets[0])
		if got, damaged := readAll(t, file); len(got) != 0 || !slices.Equal(damaged, offsets) {
			t.Errorf("%s: read %d blocks with damage at %v", name, len(got), damaged)
		}
	}
}

func TestANewerVersionIsToldFromAFlippedBit(t *testing.T) {
	header := testID.FileHeader()
	header[11] = Version + 1
	_, err := ReadIdentity(bytes.NewReader(header), FileHeaderSize)
	if _, ok := errors.AsType[*Damage](err); !ok {
		t.Errorf("a flipped version gave %v", err)
	}
	binary.BigEndian.PutUint32(header[24:], Checksum(header[:24]))
	if _, err := ReadIdentity(bytes.NewReader(header), FileHeaderSize); !errors.Is(err, NewerVersion(Version+1)) {
		t.Errorf("a newer version gave %v", err)
	}
}

func testManifest() Manifest {
	return Manifest{Salt: 9, Snapshot: []SnapshotFile{{3, 100}}, Base: 7, Logs: [][]uint64{{1, 2}, {4}}, Synced: 8, NextID: 5}
}

func TestAManifestThatContradictsItselfIsDamage(t *testing.T) {
	for name, change := range map[string]func(*Manifest){
		"":                    func(*Manifest) {},
		"no log":              func(m *Manifest) { m.Logs = nil },
		"an empty generation": func(m *Manifest) { m.Logs[1] = nil },
		"an id twice":         func(m *Manifest) { m.Logs[1][0] = 3 },
		"the manifest's id":   func(m *Manifest) { m.Logs[1][0] = 0 },
		"an id not yet used":  func(m *Manifest) { m.NextID = 4 },
		"an unsynced base":    func(m *Manifest) { m.Base = 9 },
	} {
		m := testManifest()
		change(&m)
		file := m.Encode()
		got, err := ReadManifest(bytes.NewReader(file), int64(len(file)))
		if _, damaged := errors.AsType[*Damage](err); name != "" && !damaged || name == "" && !reflect.DeepEqual(got, m) {
			t.Errorf("%q: read %+v, %v", name, got, err)
		}
	}
}

func TestOnlyOurOwnSpellingOfANameIsOurs(t *testing.T) {
	for name, want := range map[string]bool{
		"000012.log": true, "1234567.snap": true,
		"12.log": false, "000012": false, "000012.log.bak": false, "+00012.log": false, "0": false, ManifestName: false,
	} {
		if _, got := ParseName(name); got != want {
			t.Errorf("ParseName(%q) = %v", name, got)
		}
	}
}
