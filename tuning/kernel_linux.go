package tuning

import (
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

func bindThread(cpu int) error {
	if cpu < 0 {
		return unix.EINVAL
	}
	var set unix.CPUSet
	set.Set(cpu)
	return unix.SchedSetaffinity(0, &set)
}

// saveBinding returns a function that gives the calling thread the CPUs that it has now.
func saveBinding() (restore func() error, err error) {
	var set unix.CPUSet
	err = unix.SchedGetaffinity(0, &set)
	return func() error { return unix.SchedSetaffinity(0, &set) }, err
}

// vacate goes over the threads until it finds none to move, since one may have started another before it was moved.
func vacate(cpus []int) error {
	for again := true; again; {
		again = false
		threads, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return err
		}
		for _, thread := range threads {
			id, err := strconv.Atoi(thread.Name())
			if err != nil {
				return err
			}
			moved, err := moveOff(id, cpus)
			if err != nil && err != unix.ESRCH { // The thread has ended.
				return err
			}
			again = again || moved
		}
	}
	return nil
}

func moveOff(thread int, cpus []int) (moved bool, err error) {
	var allowed unix.CPUSet
	if err := unix.SchedGetaffinity(thread, &allowed); err != nil {
		return false, err
	}
	left := allowed
	for _, cpu := range cpus {
		if cpu >= 0 {
			left.Clear(cpu)
		}
	}
	if left == allowed || left.Count() == 0 {
		return false, nil
	}
	return true, unix.SchedSetaffinity(thread, &left)
}

func adviseHugePages(pages []byte) error { return unix.Madvise(pages, unix.MADV_HUGEPAGE) }

// Without MCL_ONFAULT the call would also fault in every arena that was left untouched on purpose.
// With MCL_FUTURE, reaching the limit on locked memory would later kill the process.
func lockMemory() error { return unix.Mlockall(unix.MCL_CURRENT | unix.MCL_ONFAULT) }
