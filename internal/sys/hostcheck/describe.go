package hostcheck

import (
	"cmp"
	"fmt"
	"runtime"
	"strings"
)

// Describe says in a line what a measurement ran on.
func (h Host) Describe() string {
	model := strings.TrimLeft(h.field("proc/cpuinfo", "model name"), ": ")
	cores := fmt.Sprint(len(h.Cores()), " cores")
	if len(h.Cores()) == 1 {
		cores = "1 core"
	}
	if strings.Contains(h.field("proc/cpuinfo", "flags")+" ", " hypervisor ") {
		cores += " of a virtual machine"
	}
	system := strings.TrimSpace(runtime.GOOS + "/" + runtime.GOARCH + " " + h.read("proc/sys/kernel/osrelease"))
	return strings.Join([]string{cmp.Or(model, "An unknown processor"), cores, system, runtime.Version()}, ", ")
}
