package background

import (
	"os"

	"golang.org/x/sys/unix"
)

// WriteBack starts to write a file's changes to the disk, in slices, so that a sync after it has little left to do.
// That sync is what reports an error.
func WriteBack(file *os.File) {
	const slice = 128 << 10
	info, err := file.Stat()
	if err != nil || !Sliced() {
		return
	}
	var pacer Pacer
	for from := int64(0); from < info.Size(); from += slice {
		_ = unix.SyncFileRange(int(file.Fd()), from, slice, unix.SYNC_FILE_RANGE_WRITE)
		pacer.Breathe()
	}
}
