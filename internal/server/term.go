package server

import (
	"cmp"
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/internal/server/fix"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

// snapshotEvery keeps a recovery to a few seconds of replay. A cluster's node also holds the commands since its last
// snapshot in memory, and replays them whenever it is deposed.
func (s *Server) snapshotEvery() uint64 {
	if s.node != nil {
		return cmp.Or(s.config.Journal.SnapshotEvery, 500_000)
	}
	return cmp.Or(s.config.Journal.SnapshotEvery, 5_000_000)
}

// term is one engine with all that hangs on it. A single node has one; a cluster's node starts another whenever it
// is deposed, since its engine may then be ahead of what was committed.
type term struct {
	*Server
	engine    *engine.Engine
	gateway   *gateway.Gateway
	feed      *feed.Service
	fix       *fix.Gateway
	desk      desk
	clock     clock
	elsewhere map[market.Name]string
	closers   []io.Closer

	clusterRules atomic.Uint32 // see askForRules
	tookOver     bool          // the gateway has its ports; guarded by reloading

	venue atomic.Pointer[market.Venue] // the day's, which may not be the configured one yet; nil until it leads

	leading chan struct{} // closed once it takes orders
	opened  atomic.Int32  // the last date on which it began to
	listing sync.Mutex    // held while a new symbol is given its number
	// correcting is held from the look-up of a trade or an order to its correction, and keeps the day from ending meanwhile.
	correcting sync.Mutex
	symbols    sync.Map // the numbers of those that the operator has named
}

// runTerm runs one term on a log.
func (s *Server) runTerm(ctx context.Context, log journal.Log) (err error) {
	t := &term{Server: s, clock: s.newClock(), leading: make(chan struct{})}
	defer func() {
		for _, closer := range slices.Backward(t.closers) {
			err = cmp.Or(err, closer.Close())
		}
	}()
	if err := t.install(checkpointed{log, s.store}); err != nil {
		return err
	}
	defer s.term.Store(nil)
	s.log.Info("recovering", "data", s.config.Data, "threads", s.layout.String())
	if s.node != nil {
		s.becomeReady()
	}

	// The engine outlives ctx for a moment, since even a FIX Logout is journaled.
	running, stopEngine := context.WithCancel(context.WithoutCancel(ctx))
	ctx, stopLeading := context.WithCancel(ctx)
	led := make(chan error, 1)
	go func() {
		failure := t.lead(ctx)
		t.logOutFIX(running, "the server is stopping")
		stopEngine()
		led <- failure
	}()
	err = t.engine.Run(running)
	stopLeading()
	stopEngine()
	if failure := <-led; !errors.Is(failure, context.Canceled) && !errors.Is(failure, engine.ErrStopped) {
		err = cmp.Or(err, failure)
	}
	return err
}

// install builds the term and makes it the server's, with no reload in between.
func (t *term) install(log journal.Log) error {
	t.reloading.Lock()
	defer t.reloading.Unlock()
	if err := t.build(log); err != nil {
		return err
	}
	t.Server.term.Store(t)
	return nil
}

func (t *term) build(log journal.Log) (err error) {
	c := t.config
	t.elsewhere = map[market.Name]string{}
	for _, symbol := range c.Symbols {
		if symbol.Partition != "" && symbol.Partition != c.Partition.Name {
			t.elsewhere[symbol.Name] = symbol.Partition
		}
	}
	t.gateway, err = gateway.New(gateway.Config{
		Users: *t.users.Load(), Elsewhere: t.elsewhere, Connections: c.Capacity.Connections, Follower: t.node != nil,
		Store: t.store, Brake: &t.brake, Log: t.log,
	})
	if err != nil {
		return err
	}
	t.clock.alarm = &t.gateway.Alarm
	t.closers, t.desk.Sink = append(t.closers, t.gateway), t.gateway
	if err := t.startFeed(); err != nil {
		return err
	}
	t.engine, err = engine.New(engine.Config{
		Market: market.Config{MaxOrders: c.Capacity.Orders}, Log: log, Clock: t.clock.now, Layout: t.layout,
		Rules: t.allowedRules,
		Shadow: func() []engine.Sink {
			return []engine.Sink{gateway.NewLedger(t.store.Shadow()), plannedFeed{t.feed.Shadow()}}
		},
		Sinks:         []engine.Sink{&t.desk, plannedFeed{t.feed}},
		SnapshotEvery: t.snapshotEvery(), RingBytes: c.Capacity.Ring, Logger: t.log,
	})
	if err != nil {
		return err
	}
	t.gateway.Attach(t.engine)
	t.preventPreemption()
	if err := t.startOrderEntry(); err != nil {
		return err
	}
	return t.startWeb()
}

func (t *term) startFeed() (err error) {
	c := t.config.Feed
	t.feed, err = feed.Start(feed.Config{
		To: c.To, Interface: c.Interface, TTL: c.TTL, Rerequest: t.listen.Rerequest, Snapshot: t.listen.Snapshot,
		Store: t.store, Log: t.log,
	})
	if err != nil {
		return err
	}
	t.closers = append(t.closers, t.feed)
	rerequest, snapshot := t.feed.Addrs()
	resolve(&t.listen.Rerequest, rerequest)
	resolve(&t.listen.Snapshot, snapshot)
	return nil
}

func (t *term) startOrderEntry() error {
	listener, err := bind("ouch", &t.listen.OUCH)
	if err != nil {
		return err
	}
	if listener != nil {
		t.closers = append(t.closers, listener)
		go t.gateway.Serve(listener)
	}
	listener, err = bind("fix", &t.listen.FIX)
	if listener == nil {
		return err
	}
	reloaded := *t.config
	reloaded.Users = *t.users.Load()
	t.fix, err = fix.Start(fix.Options{
		Listener: listener, Dir: filepath.Join(t.config.Data, fixDir), Config: &reloaded, Log: t.log,
		Brake: &t.brake, OpenPort: t.openFIXPort, Now: t.clock.timeOfDay,
	})
	if err != nil {
		listener.Close()
		return err
	}
	t.closers = append(t.closers, t.fix)
	return nil
}

// plannedFeed gives the feed each day's settings from the journal, so that its bytes never depend on today's file.
type plannedFeed struct{ *feed.Service }

func (f plannedFeed) Release(r *engine.Record, events []market.Event) {
	if r.Command.Kind == market.NewDay {
		settings := gateway.DaySettingsOf(r.Note)
		f.Plan(int(settings.Partition), settings.StrictFeed)
	}
	f.Service.Release(r, events)
}
