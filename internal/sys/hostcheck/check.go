package hostcheck

import (
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Verdict is the outcome of a check.
type Verdict string

// The verdicts.
const (
	Good    Verdict = "ok"
	Change  Verdict = "change"
	Unknown Verdict = "unknown" // the host does not say, as is usual in a virtual machine
)

// Finding is one thing about the host that bears on latency.
type Finding struct {
	Name    string  `json:"name"`
	Verdict Verdict `json:"verdict"`
	Found   string  `json:"found"`
	Advice  string  `json:"advice,omitempty"`
}

func good(format string, args ...any) Finding {
	return Finding{Verdict: Good, Found: fmt.Sprintf(format, args...)}
}

func change(found, advice string, args ...any) Finding {
	return Finding{Verdict: Change, Found: found, Advice: fmt.Sprintf(advice, args...)}
}

var notShown = Finding{Verdict: Unknown, Found: "this host does not show it"}

// Check judges the host for threads that are pinned to the hot CPUs.
func (h Host) Check(hot CPUs) []Finding {
	checks := []struct {
		name  string
		check func(hot CPUs) Finding
	}{
		{"isolated cores", h.checkIsolation},
		{"nohz_full", h.checkTick},
		{"interrupt affinity", h.checkInterrupts},
		{"governor", h.checkGovernor},
		{"C-states", h.checkIdleStates},
		{"SMT siblings", h.checkSiblings},
		{"huge pages", h.checkHugePages},
		{"clock source", h.checkClock},
		{"locked-memory limit", h.checkLockLimit},
		{"CPU quota", h.checkQuota},
	}
	findings := make([]Finding, len(checks))
	for i, c := range checks {
		findings[i] = notShown
		if h.exists(cpuDir) {
			findings[i] = c.check(hot)
		}
		findings[i].Name = c.name
	}
	return findings
}

func (h Host) exists(name string) bool {
	_, err := fs.Stat(h.Root, name)
	return err == nil
}

func (h Host) checkIsolation(hot CPUs) Finding {
	if shared := hot.without(h.isolated()); len(shared) > 0 {
		return change("other tasks may be scheduled on CPU "+shared.String(), "boot with isolcpus=managed_irq,domain,%s", hot)
	}
	return good("CPU %s isolated", h.isolated())
}

func (h Host) checkTick(hot CPUs) Finding {
	if !h.exists(cpuDir + "/nohz_full") {
		return change("this kernel cannot stop the timer tick on a busy CPU",
			"use a kernel built with CONFIG_NO_HZ_FULL, and boot with nohz_full=%[1]s rcu_nocbs=%[1]s", hot)
	}
	tickless := parseCPUs(h.read(cpuDir + "/nohz_full"))
	if ticking := hot.without(tickless); len(ticking) > 0 {
		return change("the timer tick interrupts CPU "+ticking.String(), "boot with nohz_full=%[1]s rcu_nocbs=%[1]s", hot)
	}
	return good("no timer tick on CPU %s", tickless)
}

func (h Host) checkInterrupts(hot CPUs) Finding {
	lists, _ := fs.Glob(h.Root, "proc/irq/*/smp_affinity_list")
	if len(lists) == 0 {
		return notShown
	}
	hits := 0
	for _, list := range lists {
		if slices.ContainsFunc(parseCPUs(h.read(list)), hot.has) {
			hits++
		}
	}
	if hits == 0 {
		return good("none of %d interrupts can reach CPU %s", len(lists), hot)
	}
	found := fmt.Sprintf("%d of %d interrupts can reach CPU %s", hits, len(lists), hot)
	rest := parseCPUs(h.read(cpuDir + "/online")).without(hot)
	if len(rest) == 0 {
		return change(found, "add a CPU to take them")
	}
	return change(found, "stop irqbalance, and boot with irqaffinity=%s", rest)
}

func (h Host) checkGovernor(hot CPUs) Finding {
	for _, cpu := range hot {
		switch governor := h.read(cpuFile(cpu, "cpufreq/scaling_governor")); governor {
		case "":
			return notShown
		case "performance":
		default:
			return change(fmt.Sprintf("CPU %d is on %s", cpu, governor), "cpupower -c %s frequency-set -g performance", hot)
		}
	}
	return good("performance")
}

// slowestWake is the longest exit from an idle state, in microseconds, that is of no concern.
const slowestWake = 2

func (h Host) checkIdleStates(hot CPUs) Finding {
	deep := map[string]bool{}
	for _, cpu := range hot {
		states, _ := fs.Glob(h.Root, cpuFile(cpu, "cpuidle/state*"))
		if len(states) == 0 {
			return notShown
		}
		for _, state := range states {
			if wake, _ := strconv.Atoi(h.read(state + "/latency")); wake > slowestWake && h.read(state+"/disable") != "1" {
				deep[fmt.Sprintf("%s takes %d µs to leave", h.read(state+"/name"), wake)] = true
			}
		}
	}
	if len(deep) > 0 {
		return change(strings.Join(slices.Sorted(maps.Keys(deep)), ", "), "cpupower -c %s idle-set -D %d", hot, slowestWake+1)
	}
	return good("no deep sleep")
}

func (h Host) checkSiblings(hot CPUs) Finding {
	var busy CPUs
	isolated := h.isolated()
	for _, cpu := range hot {
		siblings := h.siblings(cpu)
		if len(siblings) == 0 {
			return notShown
		}
		for _, s := range siblings {
			if s != cpu && (hot.has(s) || !isolated.has(s)) && !busy.has(s) {
				busy = append(busy, s)
			}
		}
	}
	if len(busy) > 0 {
		return change(fmt.Sprintf("CPU %s shares a core with a pinned thread", busy), "boot with nosmt, or isolate the siblings and leave them idle")
	}
	return good("each pinned thread has a core to itself")
}

func (h Host) checkHugePages(CPUs) Finding {
	const setting = "sys/kernel/mm/transparent_hugepage/enabled"
	switch modes := h.read(setting); {
	case strings.Contains(modes, "[madvise]"):
		return good("transparent, for memory that asks")
	case strings.Contains(modes, "[always]"):
		return good("transparent, for all memory")
	case modes == "":
		return change("this kernel has no transparent huge pages", "use a kernel built with CONFIG_TRANSPARENT_HUGEPAGE")
	}
	return change("transparent huge pages are off", "echo madvise > /%s", setting)
}

const clockDir = "sys/devices/system/clocksource/clocksource0/"

func (h Host) checkClock(CPUs) Finding {
	source, flags := h.read(clockDir+"current_clocksource"), strings.Fields(h.field("proc/cpuinfo", "flags"))
	invariant := slices.Contains(flags, "constant_tsc") && slices.Contains(flags, "nonstop_tsc")
	switch {
	case source == "":
		return notShown
	case source == "arch_sys_counter" || source == "tsc" && invariant:
		return good("%s", source)
	case invariant && slices.Contains(strings.Fields(h.read(clockDir+"available_clocksource")), "tsc"):
		return change(source, "echo tsc > /%scurrent_clocksource", clockDir)
	}
	return change(source+", with no TSC that can be trusted", "use a host that has an invariant TSC, or have the hypervisor expose it")
}

func (h Host) checkLockLimit(CPUs) Finding {
	const ipcLock = 1 << 14 // the capability that lifts the limit
	soft, _, _ := strings.Cut(h.field("proc/self/limits", "Max locked memory"), " ")
	capabilities, _ := strconv.ParseUint(h.field("proc/self/status", "CapEff:"), 16, 64)
	// In a user namespace, as in a rootless container, the capability is shown but does not lift the limit.
	const allUsers = "4294967295"
	users := h.read("proc/self/uid_map")
	inUserNamespace := users != "" && !strings.HasSuffix(users, allUsers)
	switch bytes, err := strconv.ParseInt(soft, 10, 64); {
	case soft == "unlimited":
		return good("unlimited")
	case capabilities&ipcLock != 0 && !inUserNamespace:
		return good("lifted by CAP_IPC_LOCK")
	case err != nil:
		return notShown
	default:
		return change(fmt.Sprintf("%d KiB", bytes>>10), "ulimit -l unlimited, or LimitMEMLOCK=infinity in the systemd unit")
	}
}

func (h Host) checkQuota(CPUs) Finding {
	if quota, limited := h.quota(); limited && quota < float64(len(h.Allowed)) {
		return change(fmt.Sprintf("%.3g of %d CPUs; past it, every thread is stopped for a while", quota, len(h.Allowed)),
			"remove the quota, and confine the process with a cpuset instead")
	}
	return good("none that binds on %d CPUs", len(h.Allowed))
}
