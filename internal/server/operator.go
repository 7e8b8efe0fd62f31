package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/market"
)

// The methods in this file make a Server an admin.Exchange.

var errRecovering = errors.New("the server is recovering or stopping")

func (t *term) leads() bool {
	select {
	case <-t.leading:
		return true
	default:
		return false
	}
}

// leader returns the term, if it may write to the log.
func (s *Server) leader() (*term, error) {
	switch t := s.term.Load(); {
	case t != nil && t.leads():
		return t, nil
	case s.node != nil:
		return nil, admin.ErrNotLeader
	}
	return nil, errRecovering
}

// Health is nil if the server takes orders, or is a node with its engine running in a cluster that has a leader.
func (s *Server) Health() error {
	if t := s.term.Load(); t == nil || s.node == nil && !t.leads() {
		return errRecovering
	}
	if s.node != nil {
		return s.node.Ready()
	}
	return nil
}

// Status describes the server.
func (s *Server) Status(ctx context.Context) (admin.Status, error) {
	t := s.term.Load()
	if t == nil {
		return admin.Status{}, errRecovering
	}
	status := admin.Status{Venue: s.config.VenueName, Role: "single", Sequence: t.released(), KeepDays: int(s.keepDays.Load())}
	for _, p := range s.store.Unmended() {
		status.Damaged = append(status.Damaged, s.store.Path(p))
	}
	var symbols []market.Status
	var standings []market.Standing
	var users []gateway.UserStatus
	var date book.Date
	var now book.Time
	if err := t.engine.Query(ctx, func(m *market.Market) {
		symbols, standings, date, now, status.Rules = m.Symbols(), m.Standings(), m.Date(), m.Now(), m.Rules()
	}); err != nil {
		return admin.Status{}, err
	}
	if err := t.engine.Inspect(ctx, func() { users, status.Session = t.gateway.Users(), t.gateway.Session() }); err != nil {
		return admin.Status{}, err
	}
	if t.leads() {
		running, _ := t.clock.read()
		now = max(now, min(running, midnight-1))
		if t.clock.Simulated {
			status.Speed = t.clock.running.Load().speed
		}
	}
	status.Date, status.Time = date.String(), now.String()
	for i, symbol := range symbols {
		status.Symbols = append(status.Symbols, admin.SymbolStatusOf(symbol))
		status.Symbols[i].NextDay = admin.ChangeText(standings[i])
	}
	configured := *s.users.Load()
	for _, u := range users {
		user := admin.UserStatus{Name: u.Name, Enabled: !u.Disabled, Connected: u.Connected, OpenOrders: u.OpenOrders}
		if i := slices.IndexFunc(configured, func(c config.User) bool { return c.Name == u.Name }); i >= 0 {
			user.Broker = configured[i].Broker
		}
		status.Users = append(status.Users, user)
	}
	if s.node == nil {
		return status, nil
	}
	status.Role = "follower"
	if t.leads() {
		status.Role = "leader"
	}
	view, err := s.node.Status(ctx)
	if err == nil && view.Leader != 0 {
		status.Leader = fmt.Sprintf("node %d at %s", view.Leader, view.Members[view.Leader-1].Address)
	}
	if unready := s.node.Ready(); unready != nil {
		status.Unready = unready.Error()
	}
	status.Cluster = view.Cluster
	for _, m := range view.Members {
		status.Members = append(status.Members, admin.Member(m))
	}
	return status, err
}

func (t *term) released() uint64 { return t.engine.Stats().Stages[engine.Release].Records }

// Symbol finds a symbol that this partition trades.
func (s *Server) Symbol(name string) (number book.Symbol, ok bool) {
	t := s.term.Load()
	if t == nil {
		return 0, false
	}
	if known, ok := t.symbols.Load(name); ok {
		return known.(book.Symbol), true
	}
	if t.engine.Inspect(context.Background(), func() { number, ok = t.gateway.Symbol(market.NameOf(name)) }) != nil || !ok {
		return 0, false
	}
	t.symbols.Store(name, number)
	return number, true
}

// Submit applies the operator's commands in order.
func (s *Server) Submit(ctx context.Context, commands ...market.Command) ([]book.Reason, error) {
	t, err := s.leader()
	if err != nil {
		return nil, err
	}
	return t.submit(ctx, commands...)
}

// SetUser enables or disables a user.
func (s *Server) SetUser(ctx context.Context, name string, enabled bool) error {
	t, err := s.leader()
	if err != nil {
		return err
	}
	user, err := t.user(ctx, name)
	if err != nil {
		return err
	}
	_, err = t.engine.Submit(ctx, nil, gateway.EnableNote(user.Name, enabled))
	return err
}

// CancelOrders cancels what rule C2 allows of a user's orders.
func (s *Server) CancelOrders(ctx context.Context, name string) (int, error) {
	t, err := s.leader()
	if err != nil {
		return 0, err
	}
	user, err := t.user(ctx, name)
	if err != nil {
		return 0, err
	}
	var result *gateway.Swept
	if err := t.engine.Inspect(ctx, func() { result = t.gateway.CancelOrders(user.Name) }); err != nil {
		return 0, err
	}
	if err := t.await(ctx, result.Done); err != nil {
		return 0, err
	}
	return result.Cancelled, nil
}

func (t *term) user(ctx context.Context, name string) (gateway.UserStatus, error) {
	var users []gateway.UserStatus
	if err := t.engine.Inspect(ctx, func() { users = t.gateway.Users() }); err != nil {
		return gateway.UserStatus{}, err
	}
	i := slices.IndexFunc(users, func(u gateway.UserStatus) bool { return strings.EqualFold(u.Name, name) })
	if i < 0 {
		return gateway.UserStatus{}, admin.ErrUnknownUser
	}
	return users[i], nil
}

// Snapshot stores a snapshot now.
func (s *Server) Snapshot(ctx context.Context) (uint64, error) {
	t := s.term.Load()
	if t == nil {
		return 0, errRecovering
	}
	return t.engine.Snapshot(ctx)
}

// HandOver makes another node the leader.
func (s *Server) HandOver(ctx context.Context, node int) error {
	if _, err := s.leader(); s.node == nil || err != nil {
		return cmp.Or(err, admin.ErrNoCluster)
	}
	return s.node.HandOver(ctx, node)
}

// ReplaceNode moves a place in the cluster to another address.
func (s *Server) ReplaceNode(ctx context.Context, node int, address string) error {
	if _, err := s.leader(); s.node == nil || err != nil {
		return cmp.Or(err, admin.ErrNoCluster)
	}
	return s.node.Replace(ctx, node, address)
}
