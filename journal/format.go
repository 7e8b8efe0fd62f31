package journal

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

const (
	version = 1

	segmentMagic      = "LCALLSEG"
	segmentHeaderSize = 28
	frameHeaderSize   = 16
	segmentSizeMax    = 256 << 20

	// frameEnd closes a frame. It is not zero, so the last byte in use is the end of a frame whatever its body is.
	frameEnd      = '\n'
	frameOverhead = frameHeaderSize + 1

	// sectorSize is the least that a disk writes whole or not at all.
	sectorSize = 512
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

func checksum(b []byte) uint32 { return crc32.Checksum(b, castagnoli) }

func putSegmentHeader(b []byte, ordinal uint32, first uint64) {
	copy(b, segmentMagic)
	le.PutUint32(b[8:], version)
	le.PutUint32(b[12:], ordinal)
	le.PutUint64(b[16:], first)
	le.PutUint32(b[24:], checksum(b[:24]))
}

type segmentHeader struct {
	version, ordinal uint32
	first            uint64
}

func parseSegmentHeader(b []byte) (segmentHeader, bool) {
	if len(b) < segmentHeaderSize || string(b[:8]) != segmentMagic || le.Uint32(b[24:]) != checksum(b[:24]) {
		return segmentHeader{}, false
	}
	return segmentHeader{le.Uint32(b[8:]), le.Uint32(b[12:]), le.Uint64(b[16:])}, true
}

func versionError(path string, found uint32) error {
	return fmt.Errorf("%s has format version %d, and this program reads version %d", path, found, version)
}

// headerChecksum is never zero, so that empty space is never a frame. It is seeded with the frame's segment and
// offset, so that a sound frame does not pass in another place.
func headerChecksum(frame []byte, ordinal uint32, offset int) uint32 {
	const spread = 0x9e3779b1 // keeps the seeds of neighbouring segments far apart
	return max(1, crc32.Update(ordinal*spread+uint32(offset), castagnoli, frame[4:frameHeaderSize]))
}

func putFrame(frame []byte, ordinal uint32, offset int, synced uint64, body []byte) {
	copy(frame[frameHeaderSize:], body)
	frame[len(frame)-1] = frameEnd
	le.PutUint32(frame[4:], uint32(len(body)))
	le.PutUint32(frame[8:], uint32(synced))
	le.PutUint32(frame[12:], checksum(body))
	le.PutUint32(frame, headerChecksum(frame, ordinal, offset))
}

type frame struct {
	body   []byte
	size   int // with the header; only that if the header is bad
	synced uint32
	valid  bool
}

func parseFrame(segment []byte, ordinal uint32, offset int) frame {
	b := segment[offset:]
	if len(b) < frameHeaderSize || le.Uint32(b) == 0 || le.Uint32(b[4:]) > MaxRecord ||
		le.Uint32(b) != headerChecksum(b, ordinal, offset) {
		return frame{size: frameHeaderSize}
	}
	f := frame{size: frameOverhead + int(le.Uint32(b[4:])), synced: le.Uint32(b[8:])}
	if f.size <= len(b) {
		f.body = b[frameHeaderSize : f.size-1 : f.size-1]
		f.valid = checksum(f.body) == le.Uint32(b[12:]) && b[f.size-1] == frameEnd
	}
	return f
}

// vouchesFor reports whether record n was on the disk when the frame was written.
func (f frame) vouchesFor(n uint64) bool { return int32(f.synced-uint32(n)) >= 0 }

var zeros [64 << 10]byte

// usedLength returns the length of b without the zeros at its end.
func usedLength(b []byte) int {
	const block = 4096
	for len(b) >= block && bytes.Equal(b[len(b)-block:], zeros[:block]) {
		b = b[:len(b)-block]
	}
	return len(bytes.TrimRight(b, "\x00"))
}

// hasHole reports whether some sector under the given bytes looks as it did before they were written.
func hasHole(segment []byte, offset, size int) bool {
	for from := offset; from < min(offset+size, len(segment)); {
		to := min((from/sectorSize+1)*sectorSize, len(segment))
		if usedLength(segment[from:to]) == 0 {
			return true
		}
		from = to
	}
	return false
}

// wasWhole reports whether the bad frame at an offset shows that it was once written in full, and so has changed
// since. An unfinished write lacks a sector, its last byte or, in mapped memory, its header checksum, which is
// written last. A finished one still agrees with itself in all parts but the one that was hit.
func wasWhole(segment []byte, ordinal uint32, offset int) bool {
	b := segment[offset:]
	if len(b) <= frameOverhead || le.Uint32(b) == 0 {
		return false
	}
	length, bodyChecksum := int(le.Uint32(b[4:])), le.Uint32(b[12:])
	headerHolds := le.Uint32(b) == headerChecksum(b, ordinal, offset)
	// If it is the length that was hit, the frame ends where the written bytes do.
	for _, size := range [...]int{frameOverhead + length, usedLength(b)} {
		if size <= frameOverhead || size > len(b) || b[size-1] == 0 || hasHole(segment, offset, size) {
			continue
		}
		lengthHolds := size == frameOverhead+length
		bodyHolds := checksum(b[frameHeaderSize:size-1]) == bodyChecksum
		endHolds := b[size-1] == frameEnd
		if bodyHolds && (endHolds || headerHolds) || lengthHolds && endHolds {
			return true
		}
	}
	return false
}
