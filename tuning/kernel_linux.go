package tuning

import "golang.org/x/sys/unix"

func bindThread(cpu int) error {
	if cpu < 0 {
		return unix.EINVAL
	}
	var set unix.CPUSet
	set.Set(cpu)
	return unix.SchedSetaffinity(0, &set)
}

func adviseHugePages(pages []byte) error { return unix.Madvise(pages, unix.MADV_HUGEPAGE) }

// Without MCL_ONFAULT the call would also fault in every arena that was left untouched on purpose.
// With MCL_FUTURE, reaching the limit on locked memory would later kill the process.
func lockMemory() error { return unix.Mlockall(unix.MCL_CURRENT | unix.MCL_ONFAULT) }
