package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/journal"
)

// ConfigError is a fault of the configuration that shows only beside other files, or beside the journal.
type ConfigError struct{ error }

func configErrorf(format string, args ...any) error { return ConfigError{fmt.Errorf(format, args...)} }

// Host is the partitions that one process serves. They share nothing but the cores and the freeze instant.
type Host struct {
	Servers []*Server

	cancel context.CancelFunc
	done   chan struct{}
	err    error
}

// Options are a host's surroundings.
type Options struct {
	Log  *slog.Logger // nil for silence
	Disk journal.FS   // of a single node's journal; nil for the real one
	// Dedicated lets the host change what concerns the whole process: which cores its threads may use, GOMAXPROCS,
	// and the pace of work in the background.
	Dedicated bool
}

// Start serves a partition for each configuration, in the data directory that it names, until ctx ends or one of
// them fails. It returns once all are ready.
func Start(ctx context.Context, o Options, configs ...*config.Config) (*Host, error) {
	h, err := openHost(o, configs...)
	if err != nil {
		return nil, err
	}
	if o.Dedicated {
		h.dedicate(cmp.Or(o.Log, slog.New(slog.DiscardHandler)))
	}
	ctx, h.cancel = context.WithCancel(ctx)
	go h.run(ctx)
	for _, s := range h.Servers {
		select {
		case <-s.ready:
		case <-h.done:
			return nil, cmp.Or(h.err, context.Canceled)
		}
	}
	return h, nil
}

// Wait waits until the host has stopped and closed its files. It returns nil if it was told to stop.
func (h *Host) Wait() error {
	<-h.done
	return h.err
}

// Stop answers what has been taken in, and then stops the host.
func (h *Host) Stop() error {
	h.cancel()
	return h.Wait()
}

func openHost(o Options, configs ...*config.Config) (*Host, error) {
	if err := checkPartitions(configs); err != nil {
		return nil, err
	}
	layouts, err := layOut(configs)
	if err != nil {
		return nil, err
	}
	h := &Host{done: make(chan struct{})}
	for i, c := range configs {
		log := cmp.Or(o.Log, slog.New(slog.DiscardHandler))
		if c.Partition.Name != "" {
			log = log.With("partition", c.Partition.Name)
		}
		s, err := open(c, layouts[i], o.Disk, log)
		if err != nil {
			return nil, errors.Join(err, h.close())
		}
		h.Servers = append(h.Servers, s)
	}
	seed, err := freezeSeed(configs[0])
	if err != nil {
		return nil, errors.Join(err, h.close())
	}
	for _, s := range h.Servers {
		s.seed = seed
	}
	return h, nil
}

func (h *Host) run(ctx context.Context) {
	defer close(h.done)
	results := make(chan error)
	for _, s := range h.Servers {
		go func() { results <- s.run(ctx) }()
	}
	for range h.Servers {
		if err := <-results; !errors.Is(err, context.Canceled) {
			h.err = cmp.Or(h.err, err)
		}
		h.cancel()
	}
	h.err = cmp.Or(h.err, h.close())
}

func (h *Host) close() (err error) {
	for _, s := range h.Servers {
		err = cmp.Or(err, s.close())
	}
	return err
}

// HeapHeadroom returns how far a host's heap may grow before the garbage collector should run. Each order that may
// come adds the gateway's record of it, the second copy of the market that snapshots are made from, and the snapshot.
func HeapHeadroom(configs ...*config.Config) (bytes int64) {
	const fixed, forEachOrder = 256 << 20, 640
	for _, c := range configs {
		bytes += fixed + forEachOrder*int64(c.Capacity.Orders)
		if c.Cluster != nil {
			bytes += fixed // for the log since the last snapshot
		}
	}
	return bytes
}

// checkPartitions makes sure that each symbol has one home, and that all partitions will freeze at one instant.
func checkPartitions(configs []*config.Config) error {
	homes, first := map[string]string{}, configs[0]
	for i, c := range configs {
		for _, other := range configs[:i] {
			if c.Partition.Name == other.Partition.Name || c.Partition.Number == other.Partition.Number || c.Data == other.Data {
				return configErrorf("each partition needs a name, a number and a data directory of its own, and %q shares one with %q",
					c.Partition.Name, other.Partition.Name)
			}
		}
		if c.Venue != first.Venue || c.Clock.Seeded != first.Clock.Seeded || c.Clock.Seed != first.Clock.Seed || c.Clock.Freeze != first.Clock.Freeze {
			return configErrorf("partitions %q and %q differ in their venue, seed or freeze", first.Partition.Name, c.Partition.Name)
		}
		for _, symbol := range c.Symbols {
			name, home := symbol.Name.String(), cmp.Or(symbol.Partition, c.Partition.Name)
			if known, ok := homes[name]; ok && known != home {
				return configErrorf("symbol %s is in both partition %q and partition %q", name, known, home)
			}
			homes[name] = home
			hosted := slices.ContainsFunc(configs, func(o *config.Config) bool { return o.Partition.Name == home })
			drawn := c.Venue.FreezeTo != 0 && c.Clock.Freeze == 0 && !c.Clock.Seeded
			if drawn && home != c.Partition.Name && (!hosted || c.Cluster != nil) {
				return configErrorf("partition %q may run in another process: give all partitions the same clock.seed, so that they freeze at the same instant", home)
			}
		}
	}
	return nil
}

// layOut places each partition's stages as its configuration says, or else on its share of the cores.
func layOut(configs []*config.Config) ([]engine.Layout, error) {
	layouts := engine.Layouts(len(configs), engine.Park)
	for i, c := range configs {
		if c.Cluster != nil { // Its nodes may share a machine, and would all choose the same core.
			layouts[i] = engine.Layout{{Stages: engine.Stages(), CPU: engine.Unpinned}}
		}
		if len(c.Threads) == 0 {
			continue
		}
		layouts[i] = make(engine.Layout, len(c.Threads))
		for j, t := range c.Threads {
			thread := &layouts[i][j]
			thread.CPU, thread.Stages = max(t.CPU, engine.Unpinned), make([]engine.Stage, len(t.Stages))
			err := thread.Idle.UnmarshalText([]byte(cmp.Or(t.Idle, engine.Park.String())))
			for k, stage := range t.Stages {
				err = cmp.Or(err, thread.Stages[k].UnmarshalText([]byte(stage)))
			}
			if err != nil {
				return nil, configErrorf("thread %d: %w", j+1, err)
			}
		}
		if err := layouts[i].Validate(); err != nil {
			return nil, ConfigError{err}
		}
	}
	return layouts, nil
}
