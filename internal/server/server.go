// Package server hosts a market: it wires an engine to its journal or cluster, the gateways, the feed and the
// operator's interface, and keeps it going from one day to the next.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/guard"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/journal"
	"github.com/lastcall/lastcall/market"
)

// What a data directory holds.
const (
	JournalDir = "journal"
	streamsDir = "streams"
	fixDir     = "fix"
	seedFile   = "freeze.seed"
	keepFile   = "keep.days"
	stagingDir = "restoring" // there while a restore is unfinished
)

// Server is one partition of a market, or one node's copy of it.
type Server struct {
	config *config.Config
	log    *slog.Logger
	layout engine.Layout
	seed   uint64
	store  *retransmit.Store
	// dedicated says that the process does nothing but serve.
	dedicated bool
	brake     guard.Brake // one for OUCH and FIX, which share their passwords

	// One of these two keeps the records.
	journal *journal.Journal
	node    *cluster.Node

	// history is held to read the journal from its start, and held alone to delete from there.
	history  sync.RWMutex
	mending  sync.Mutex // one try at a time
	keeping  sync.Mutex // held to change keepDays and its file
	keepDays atomic.Int64

	// users are the configuration's, as of the last reload. reloading is held to replace them, or to hand them to a term.
	users     atomic.Pointer[[]config.User]
	reloading sync.Mutex

	admin *admin.Server
	term  atomic.Pointer[term]

	// listen is where the listeners are, once each has been bound. A node that starts over binds the same again.
	listen    config.Listen
	ready     chan struct{} // closed once a single node takes orders, or a cluster's node has its listeners
	readyOnce sync.Once
}

// open locks the data directory, and starts what outlives an engine.
func open(c *config.Config, layout engine.Layout, disk journal.FS, log *slog.Logger) (*Server, error) {
	s := &Server{
		config: c, log: log, layout: layout, listen: c.Listen, ready: make(chan struct{}),
		store: retransmit.NewStore(filepath.Join(c.Data, streamsDir)),
	}
	s.store.Logger = log
	s.users.Store(&c.Users)
	if err := cmp.Or(checkRestored(c.Data), s.loadKeepDays()); err != nil {
		return nil, err
	}
	if err := s.openLog(disk); err != nil {
		return nil, err
	}
	if err := s.startAdmin(); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *Server) openLog(disk journal.FS) (err error) {
	c := s.config
	dir, segment := s.journalDir(), int(c.Journal.SegmentBytes)
	if c.Cluster != nil {
		if c.Durability == config.Write {
			s.log.Warn(`a cluster always syncs: durability = "write" is ignored`)
		}
		s.node, err = cluster.Start(cluster.Config{
			ID: c.Cluster.ID, Peers: c.Cluster.Peers, Secret: []byte(c.Cluster.Secret.Reveal()), Dir: dir,
			Heartbeat: c.Cluster.Heartbeat, Election: c.Cluster.Election, SegmentSize: segment, Attachments: s.store, Logger: s.log,
			LogVersion: int(market.LatestRules), Zone: c.Clock.Zone,
		})
		return err
	}
	options := journal.Options{Durability: journal.Sync, SegmentSize: segment, FS: disk}
	if c.Durability == config.Write {
		options.Durability = journal.Write
	}
	s.journal, err = journal.Open(dir, options)
	if err == nil && s.journal.Torn() > 0 {
		s.log.Warn("cut a torn tail off the journal", "bytes", s.journal.Torn())
	}
	return err
}

func (s *Server) startAdmin() error {
	listener, err := bind("admin", &s.listen.Admin)
	if listener == nil {
		return err
	}
	token, err := admin.Token(s.config.Admin.Token, s.config.Data)
	if err != nil {
		listener.Close()
		return err
	}
	s.admin = admin.Serve(listener, s, token, s.log)
	return nil
}

// bind listens on an address, and sets it to the port that was chosen. An empty address gives no listener.
func bind(name string, address *string) (net.Listener, error) {
	if *address == "" {
		return nil, nil
	}
	listener, err := net.Listen("tcp", *address)
	if err != nil {
		return nil, fmt.Errorf("listen.%s: %w", name, err)
	}
	resolve(address, listener.Addr())
	return listener, nil
}

// resolve writes only what changes, which is never after the server is ready and others read the address.
func resolve(address *string, bound net.Addr) {
	if *address != "" && *address != bound.String() {
		*address = bound.String()
	}
}

// run serves until ctx ends, or something fails that the market cannot go on without.
func (s *Server) run(ctx context.Context) error {
	var upkeep sync.WaitGroup
	defer upkeep.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	upkeep.Go(func() { s.mendOnAlarm(ctx) })
	upkeep.Go(func() { s.trimDaily(ctx) })

	if s.node == nil {
		err := s.serve(ctx, s.journal)
		if err != nil && cluster.IsNode(s.journalDir()) {
			return configErrorf("%s is the data directory of a cluster's node, and the configuration has no [cluster]", s.config.Data)
		}
		return err
	}
	return s.node.Serve(ctx, func(log journal.Log) error { return s.serve(ctx, log) })
}

// serve runs a term, once the streams that its snapshot counts on are whole.
func (s *Server) serve(ctx context.Context, log journal.Log) error {
	err := s.runTerm(ctx, log)
	if errors.Is(err, retransmit.ErrDamaged) {
		if err := s.mendMarked(ctx, log); err != nil {
			return err
		}
		err = s.runTerm(ctx, log)
	}
	if ChangesHistory(err) {
		return s.refuseReplay(ctx, err)
	}
	return err
}

func (s *Server) journalDir() string { return filepath.Join(s.config.Data, JournalDir) }

func (s *Server) close() error {
	var err error
	if s.admin != nil {
		err = s.admin.Close()
	}
	if s.node != nil {
		return cmp.Or(s.node.Close(), err)
	}
	return cmp.Or(s.journal.Close(), err)
}

// Listen returns the addresses that the server listens on.
func (s *Server) Listen() config.Listen { return s.listen }

func (s *Server) becomeReady() { s.readyOnce.Do(func() { close(s.ready) }) }

// checkpointed is a log whose snapshots are saved only once the streams that they name are durable.
type checkpointed struct {
	journal.Log
	store *retransmit.Store
}

func (c checkpointed) SaveSnapshot(n uint64, state []byte) error {
	return c.store.Checkpoint(func() error { return c.Log.SaveSnapshot(n, state) })
}
