package retransmit

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// resident reports whether the kernel has every page under a slice's whole capacity.
func resident[T any](t *testing.T, s []T) bool {
	page := uintptr(os.Getpagesize())
	first := uintptr(unsafe.Pointer(unsafe.SliceData(s)))
	start, end := first&^(page-1), first+uintptr(cap(s))*unsafe.Sizeof(s[0])
	pages := make([]byte, (end-start+page-1)/page)
	if _, _, err := unix.Syscall(unix.SYS_MINCORE, start, end-start, uintptr(unsafe.Pointer(&pages[0]))); err != 0 {
		t.Fatal(err)
	}
	return !slices.ContainsFunc(pages, func(state byte) bool { return state&1 == 0 })
}

func TestANewLogHasAllItsPages(t *testing.T) {
	debug.FreeOSMemory() // Memory that other tests have used would have its pages anyway.
	s := NewStore(t.TempDir())
	for k := range 100 {
		l := must(s.Create(day, fmt.Sprint("log", k), 0))
		defer l.Close()
		if index, tail, sums := resident(t, l.index), resident(t, l.tail), resident(t, l.sums.chunks[0][:]); !index || !tail || !sums {
			t.Fatalf("log %d has the pages of its index: %t, of its tail: %t, and of its checksums: %t", k, index, tail, sums)
		}
	}
}
