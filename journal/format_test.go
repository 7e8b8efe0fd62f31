package journal

import "testing"

func TestTheLastByteInUseEndsAFrameOfZeros(t *testing.T) {
	segment, body := make([]byte, 4096), make([]byte, 100)
	putFrame(segment[:frameOverhead+len(body)], 1, 0, 0, body)
	copy(segment[usedLength(segment):], "the start of a torn write")
	if f := parseFrame(segment, 1, 0); !f.valid || len(f.body) != len(body) {
		t.Errorf("bytes after the last one in use spoilt the frame: %+v", f)
	}
}
