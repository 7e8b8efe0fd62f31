package hostcheck

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

type files map[string]string

// tuned is a machine of four cores with two threads each, of which the last two cores are set aside.
func tuned(changes files) Host {
	all := files{
		"proc/self/status":      "CapEff:\t0000000000000000\nCpus_allowed_list:\t0-7\n",
		"proc/self/limits":      "Max locked memory         unlimited            unlimited            bytes\n",
		"proc/self/cgroup":      "0::/venue/engine\n",
		"proc/cpuinfo":          "flags\t\t: fpu constant_tsc nonstop_tsc\n",
		"sys/fs/cgroup/cpu.max": "max 100000\n",
		cpuDir + "/online":      "0-7\n", cpuDir + "/isolated": "2-3,6-7\n", cpuDir + "/nohz_full": "2-3,6-7\n",
		"proc/irq/9/smp_affinity_list":               "0-1\n",
		"sys/kernel/mm/transparent_hugepage/enabled": "always [madvise] never\n",
		clockDir + "current_clocksource":             "tsc\n",
		clockDir + "available_clocksource":           "tsc hpet\n",
	}
	for cpu := range 8 {
		all[cpuFile(cpu, "topology/thread_siblings_list")] = fmt.Sprintf("%d,%d\n", cpu%4, cpu%4+4)
		all[cpuFile(cpu, "cpufreq/scaling_governor")] = "performance\n"
		for name, text := range (files{"name": "C6", "latency": "170", "disable": "1"}) {
			all[cpuFile(cpu, "cpuidle/state2/"+name)] = text
		}
	}
	maps.Copy(all, changes)
	root := fstest.MapFS{}
	for name, text := range all {
		root[name] = &fstest.MapFile{Data: []byte(text)}
	}
	return newHost(root)
}

func TestEachFaultIsFoundAndNoOther(t *testing.T) {
	for want, changes := range map[string]files{
		"": nil,
		"isolated cores: boot with isolcpus=managed_irq,domain,2-3":              {cpuDir + "/isolated": "2,6-7"},
		"nohz_full: boot with nohz_full=2-3 rcu_nocbs=2-3":                       {cpuDir + "/nohz_full": "(null)"},
		"interrupt affinity: stop irqbalance, and boot with irqaffinity=0-1,4-7": {"proc/irq/10/smp_affinity_list": "3"},
		"governor: cpupower -c 2-3 frequency-set -g performance":                 {cpuFile(3, "cpufreq/scaling_governor"): "powersave"},
		"C-states: cpupower -c 2-3 idle-set -D 3":                                {cpuFile(2, "cpuidle/state2/disable"): "0"},
		"SMT siblings: boot with nosmt":                                          {cpuDir + "/isolated": "2-3"},
		"huge pages: echo madvise":                                               {"sys/kernel/mm/transparent_hugepage/enabled": "always madvise [never]"},
		"clock source: echo tsc":                                                 {clockDir + "current_clocksource": "hpet"},
		"clock source: use a host that has an invariant TSC":                     {"proc/cpuinfo": "flags : constant_tsc"},
		"locked-memory limit: ulimit":                                            {"proc/self/limits": "Max locked memory  8388608  8388608  bytes"},
		"CPU quota: remove the quota":                                            {"sys/fs/cgroup/venue/cpu.max": "400000 100000"},
	} {
		var got []string
		for _, f := range tuned(changes).Check(CPUs{2, 3}) {
			if f.Verdict != Good {
				got = append(got, f.Name+": "+f.Advice)
			}
		}
		if len(got) != min(len(want), 1) || !strings.HasPrefix(strings.Join(got, ""), want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTheCapabilityLiftsTheLockLimitOnlyOutsideAUserNamespace(t *testing.T) {
	for users, lifted := range map[string]bool{"0 0 4294967295\n": true, "0 1000 1\n": false} {
		h := tuned(files{
			"proc/self/limits": "Max locked memory  8388608  8388608  bytes", "proc/self/status": "CapEff:\t0000000000004000\n",
			"proc/self/uid_map": users,
		})
		if f := h.checkLockLimit(nil); (f.Verdict == Good) != lifted {
			t.Errorf("with the users %q: %+v", users, f)
		}
	}
}

func TestAHostThatShowsNothingIsNotJudged(t *testing.T) {
	h := newHost(fstest.MapFS{})
	for _, f := range h.Check(h.Cores()[:1]) {
		if f.Verdict != Unknown {
			t.Errorf("%+v", f)
		}
	}
}

func TestCoresAreRankedAndCutToTheQuota(t *testing.T) {
	for name, c := range map[string]struct {
		changes files
		want    []int
	}{
		"isolated first":     {nil, []int{2, 3, 6, 7, 1, 0, 5, 4}},
		"none isolated":      {files{cpuDir + "/isolated": ""}, []int{1, 2, 3, 0, 5, 6, 7, 4}},
		"an affinity mask":   {files{"proc/self/status": "Cpus_allowed_list: 0,5"}, []int{5, 0}},
		"the tightest quota": {files{"sys/fs/cgroup/venue/cpu.max": "250000 100000", "sys/fs/cgroup/venue/engine/cpu.max": "400000 100000"}, []int{2, 3}},
		"less than one CPU":  {files{"sys/fs/cgroup/cpu.max": "5000 100000"}, []int{2}},
		"an older control group": {files{
			"proc/self/cgroup":                            "4:cpuset:/\n3:cpu,cpuacct:/docker/a\n",
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us":  "300000",
			"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us": "100000",
		}, []int{2, 3, 6}},
	} {
		if got := tuned(c.changes).Cores(); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}
