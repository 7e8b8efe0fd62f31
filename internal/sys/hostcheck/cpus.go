package hostcheck

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// CPUs is a list of CPU numbers.
type CPUs []int

// maxCPUs is the most that Linux can be built for.
const maxCPUs = 8192

// parseCPUs reads the kernel's notation, such as 0-3,8. Anything else is an empty list.
func parseCPUs(list string) CPUs {
	var cpus CPUs
	for span := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(span, "-")
		if !isRange {
			to = from
		}
		first, err1 := strconv.Atoi(from)
		last, err2 := strconv.Atoi(to)
		if err1 != nil || err2 != nil || last >= maxCPUs {
			return nil
		}
		for cpu := first; cpu <= last; cpu++ {
			cpus = append(cpus, cpu)
		}
	}
	return cpus
}

// String gives the kernel's notation.
func (c CPUs) String() string {
	var spans []string
	for rest := slices.Sorted(slices.Values(c)); len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n] == rest[0]+n {
			n++
		}
		if n == 1 {
			spans = append(spans, strconv.Itoa(rest[0]))
		} else {
			spans = append(spans, fmt.Sprintf("%d-%d", rest[0], rest[n-1]))
		}
		rest = rest[n:]
	}
	return strings.Join(spans, ",")
}

func (c CPUs) has(cpu int) bool { return slices.Contains(c, cpu) }

func (c CPUs) without(others CPUs) CPUs { return slices.DeleteFunc(slices.Clone(c), others.has) }
