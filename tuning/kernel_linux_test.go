package tuning

import (
	"errors"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

func TestPinBindsOneThreadAndLeavesCoresAlone(t *testing.T) {
	cores := Cores()
	var mask unix.CPUSet
	var seen []int
	done := make(chan error)
	go func() {
		err := Pin(cores[0])
		seen = Cores()
		done <- errors.Join(err, unix.SchedGetaffinity(0, &mask))
	}()
	if err := <-done; errors.Is(err, os.ErrPermission) {
		t.Skip(err)
	} else if err != nil || mask.Count() != 1 || !mask.IsSet(cores[0]) || !slices.Equal(seen, cores) {
		t.Errorf("pinned to %d of %v: %v, with %d CPUs in the mask and the cores %v", cores[0], cores, err, mask.Count(), seen)
	}
	for _, cpu := range []int{-1, 1 << 20} {
		if Pin(cpu) == nil {
			t.Errorf("pinned to CPU %d", cpu)
		}
	}
}

func TestPrefaultBacksEveryPage(t *testing.T) {
	const size = 8 << 20
	arena, err := unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Munmap(arena)
	Prefault(arena)
	resident := make([]byte, size/os.Getpagesize())
	if _, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(unsafe.Pointer(&arena[0])), size, uintptr(unsafe.Pointer(&resident[0]))); errno != 0 {
		t.Fatal(errno)
	}
	if page := slices.Index(resident, 0); page >= 0 {
		t.Errorf("page %d is not in memory", page)
	}
}

func TestVacateMovesEveryThreadThatHasAnotherCPU(t *testing.T) {
	// It would leave the other tests a CPU short, so it runs in a process of its own.
	const alone = "LASTCALL_TEST_VACATE"
	if os.Getenv(alone) == "" {
		child := exec.Command(os.Args[0], "-test.run", "^"+t.Name()+"$")
		child.Env = append(os.Environ(), alone+"=1")
		if out, err := child.CombinedOutput(); err != nil {
			t.Fatalf("%v:\n%s", err, out)
		}
		return
	}
	cpu, pinned := Cores()[0], make(chan int)
	if runtime.NumCPU() < 2 {
		t.Skip("there is only one CPU")
	}
	go func() {
		if Pin(cpu) != nil {
			close(pinned)
			return
		}
		pinned <- unix.Gettid()
		<-t.Context().Done()
	}()
	own := <-pinned
	if own == 0 {
		t.Skip("pinning is not allowed")
	}
	if err := Vacate(cpu); err != nil {
		t.Fatal(err)
	}
	threads, err := os.ReadDir("/proc/self/task")
	if err != nil {
		t.Fatal(err)
	}
	for _, thread := range threads {
		id, _ := strconv.Atoi(thread.Name())
		var allowed unix.CPUSet
		if err := unix.SchedGetaffinity(id, &allowed); err == nil && allowed.IsSet(cpu) != (id == own) {
			t.Errorf("thread %d is allowed on CPU %d: %t; the pinned one is %d", id, cpu, allowed.IsSet(cpu), own)
		}
	}
}
