// Package hostcheck reads what a Linux machine offers a latency-sensitive process, and judges it. It changes nothing.
package hostcheck

import (
	"cmp"
	"io/fs"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// Host is a machine as one process sees it.
type Host struct {
	// Root holds proc and sys. A file that is missing counts as a fact that cannot be known.
	Root fs.FS
	// Allowed are the CPUs of the process's affinity mask.
	Allowed CPUs
}

// Local returns this machine. Its affinity mask is the one at start-up, whatever has been pinned since.
func Local() Host { return local }

var local = newHost(os.DirFS("/"))

func newHost(root fs.FS) Host {
	h := Host{Root: root}
	h.Allowed = parseCPUs(h.field("proc/self/status", "Cpus_allowed_list:"))
	if len(h.Allowed) == 0 {
		for cpu := range runtime.NumCPU() {
			h.Allowed = append(h.Allowed, cpu)
		}
	}
	return h
}

// Cores returns the CPUs that the process may keep busy, the best for pinning first.
func (h Host) Cores() []int {
	cores := h.Rank(h.Allowed)
	if quota, limited := h.quota(); limited {
		cores = cores[:min(len(cores), max(1, int(quota)))]
	}
	return cores
}

// Rank sorts CPUs with the best for pinning first: isolated ones, then one of each core before any second,
// and then all but the core of CPU 0. Equals stay in the order given.
func (h Host) Rank(cpus CPUs) CPUs {
	isolated := h.isolated()
	rank := make(map[int]int, len(cpus))
	for _, cpu := range cpus {
		siblings := h.siblings(cpu)
		if !isolated.has(cpu) {
			rank[cpu] += 4
		}
		if slices.ContainsFunc(siblings, func(s int) bool { return s < cpu && cpus.has(s) }) {
			rank[cpu] += 2
		}
		if cpu == 0 || siblings.has(0) {
			rank[cpu]++
		}
	}
	return slices.SortedStableFunc(slices.Values(cpus), func(a, b int) int { return cmp.Compare(rank[a], rank[b]) })
}

const cpuDir = "sys/devices/system/cpu"

func cpuFile(cpu int, name string) string { return path.Join(cpuDir, "cpu"+strconv.Itoa(cpu), name) }

func (h Host) isolated() CPUs { return parseCPUs(h.read(cpuDir + "/isolated")) }

// siblings returns the hardware threads of a CPU's core, itself included.
func (h Host) siblings(cpu int) CPUs {
	return parseCPUs(h.read(cpuFile(cpu, "topology/thread_siblings_list")))
}

// quota returns the tightest CPU quota of the process's control group and its ancestors, in CPUs.
func (h Host) quota() (cpus float64, limited bool) {
	for line := range strings.Lines(h.read("proc/self/cgroup")) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(parts) != 3 || parts[1] != "" && !slices.Contains(strings.Split(parts[1], ","), "cpu") {
			continue
		}
		for group := path.Clean("/" + parts[2]); ; group = path.Dir(group) {
			dir := path.Join("sys/fs/cgroup", parts[1], group)
			runText, periodText, unified := strings.Cut(h.read(dir+"/cpu.max"), " ")
			if !unified {
				runText, periodText = h.read(dir+"/cpu.cfs_quota_us"), h.read(dir+"/cpu.cfs_period_us")
			}
			run, _ := strconv.ParseFloat(runText, 64)
			period, _ := strconv.ParseFloat(periodText, 64)
			if run > 0 && period > 0 && (!limited || run/period < cpus) {
				cpus, limited = run/period, true
			}
			if group == "/" {
				break
			}
		}
	}
	return cpus, limited
}

// read returns a file's text without the space around it, or nothing if it cannot be read.
func (h Host) read(name string) string {
	text, _ := fs.ReadFile(h.Root, name)
	return strings.TrimSpace(string(text))
}

// field returns the rest of the first line of a file that starts with label.
func (h Host) field(name, label string) string {
	for line := range strings.Lines(h.read(name)) {
		if rest, ok := strings.CutPrefix(line, label); ok {
			return strings.TrimSpace(rest)
		}
	}
	return ""
}
