package journal

import (
	"path/filepath"
	"testing"
)

func TestAFileThatIsGoneDoesNotCostTheReaderItsMemory(t *testing.T) {
	buffer, err := readFile(osFS{}, filepath.Join(t.TempDir(), "gone"), make([]byte, 10, 4096), segmentSizeMax)
	if err == nil || len(buffer) != 0 || cap(buffer) != 4096 {
		t.Errorf("got %d bytes in room for %d, and %v", len(buffer), cap(buffer), err)
	}
}
