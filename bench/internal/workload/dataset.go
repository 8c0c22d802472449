package workload

import (
	"encoding/binary"
	"encoding/hex"

	"crabdb/bench/internal/wire"
)

const (
	// stampSize is the length of the hexadecimal key and version that open a value.
	stampSize = 16
	// scatter is a prime above maxKeys, so multiplying by it permutes the keys.
	scatter = 2654435761
)

// Dataset is a workload's keys on one target. It is safe for concurrent use.
type Dataset struct {
	spec     Spec
	protocol wire.Protocol
	zipf     *zipf  // nil for uniform keys
	mask     uint64 // makes a stamp depend on the seed
	ledger   ledger // nil unless replies are verified
}

// NewDataset returns the keys of spec, all at version 0.
func NewDataset(spec Spec, protocol wire.Protocol) *Dataset {
	r := random(spec.Seed)
	d := &Dataset{spec: spec, protocol: protocol, mask: r.next()}
	if spec.skew > 0 {
		d.zipf = newZipf(spec.Keys, spec.skew)
	}
	if spec.Verify {
		d.ledger = make(ledger, spec.Keys)
	}
	return d
}

func (d *Dataset) drawKey(r *random) int {
	if d.zipf == nil {
		return r.below(d.spec.Keys)
	}
	// Hot keys should not be neighbours, in the order of loading or in memory.
	return d.zipf.rank(r) * scatter % d.spec.Keys
}

func (d *Dataset) appendKey(dst []byte, key uint32) []byte {
	dst = append(append(dst, d.spec.Prefix...), byte(d.spec.Shape))
	dst = append(dst, "000000000"...)
	for i := len(dst) - 1; key > 0; i, key = i-1, key/10 {
		dst[i] += byte(key % 10)
	}
	return dst
}

// contents returns the size of one version of one key, and the stream that fills it.
func (d *Dataset) contents(key, version uint32) (size int, r random) {
	r = streamOf(d.spec.Seed, uint64(key), uint64(version))
	return d.spec.MinSize + r.below(d.spec.MaxSize-d.spec.MinSize+1), r
}

// appendText appends the string value of one version of one key.
func (d *Dataset) appendText(dst []byte, key, version uint32) []byte {
	size, r := d.contents(key, version)
	return r.appendNoise(d.appendStamp(dst, key, version), size-stampSize)
}

func (d *Dataset) appendStamp(dst []byte, key, version uint32) []byte {
	var word [stampSize / 2]byte
	binary.BigEndian.PutUint64(word[:], (uint64(key)<<32|uint64(version))^d.mask)
	return hex.AppendEncode(dst, word[:])
}

// readStamp returns the key and version that text claims to be.
func (d *Dataset) readStamp(text []byte) (key, version uint32, ok bool) {
	var word [stampSize / 2]byte
	if len(text) < stampSize {
		return 0, 0, false
	}
	_, err := hex.Decode(word[:], text[:stampSize])
	both := binary.BigEndian.Uint64(word[:]) ^ d.mask
	key, version = uint32(both>>32), uint32(both)
	return key, version, err == nil && int(key) < d.spec.Stored()
}
