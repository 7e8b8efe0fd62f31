package cli

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"slices"
	"time"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/cli/load"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/tuning"
)

// floorTime is the longest that each part of the floor is measured for.
const floorTime = 2 * time.Second

func (c *loadCmd) floorOptions(server *config.Config, addresses []string) load.FloorOptions {
	return load.FloorOptions{
		Rate: c.Rate, Duration: min(c.Duration, floorTime), Local: onThisHost(addresses),
		Syncs: server.Durability == config.Sync || server.Cluster != nil, Dir: cmp.Or(c.Data, server.Data),
	}
}

// onThisHost reports whether all of some addresses are loopback's, or stand for every interface of this host.
func onThisHost(addresses []string) bool {
	return !slices.ContainsFunc(addresses, func(address string) bool {
		host, _, _ := net.SplitHostPort(address)
		ip := net.ParseIP(host)
		return host != "localhost" && !ip.IsLoopback() && !ip.IsUnspecified()
	})
}

// serverCPUs returns the CPUs that a server on this host has pinned, as far as its configuration tells.
func serverCPUs(server *config.Config) (cpus []int) {
	for _, thread := range server.Threads {
		cpus = append(cpus, thread.CPU)
	}
	if len(server.Threads) == 0 && server.Cluster == nil {
		for _, thread := range engine.Layouts(1, engine.Park)[0] {
			cpus = append(cpus, thread.CPU)
		}
	}
	return slices.DeleteFunc(cpus, func(cpu int) bool { return cpu < 0 })
}

// keepOff moves the generator off a server's CPUs, if that leaves one for each of its threads. A CPU looks idle while
// the server waits for the disk, and a generator that the kernel put there would take turns with the server.
func keepOff(cpus []int, threads int) {
	if len(cpus) > 0 && len(tuning.Cores())-len(cpus) >= threads {
		_ = tuning.Vacate(cpus...) // Without it the generator may run late, and says so.
	}
}

func printFloor(out io.Writer, f *load.Floor) {
	fmt.Fprintln(out, "\nThis host without the server:")
	for _, echo := range []struct {
		latency *load.Percentiles
		what    string
	}{{f.Echo, "a bare TCP echo"}, {f.SyncedEcho, "that echo with a sync"}} {
		if echo.latency != nil {
			printLoadRow(out, value.Grouped(f.Rate), "", *echo.latency, "", echo.what)
		}
	}
	fmt.Fprintf(out, "A thread that only read the clock on CPU %d lost %.2f%% of its time to pauses, the longest of %s µs.\n",
		f.Pauses.CPU, f.Pauses.Lost, micros(time.Duration(f.Pauses.Max)))
	if f.Omitted != "" {
		fmt.Fprintln(out, f.Omitted)
	}
}
