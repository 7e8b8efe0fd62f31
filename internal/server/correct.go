package server

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/gateway"
	"github.com/lastcall/lastcall/market"
)

// corrector returns the leader's term, if today's rules have the operator's corrections (S7 to S9).
func (s *Server) corrector(ctx context.Context) (*term, error) {
	t, err := s.leader()
	if err != nil {
		return nil, err
	}
	rules, err := t.rulesInForce(ctx)
	if err != nil {
		return nil, err
	}
	if rules == market.Rules1 {
		return nil, admin.ErrOldRules
	}
	return t, nil
}

// Correct applies a command that changes a listing.
func (s *Server) Correct(ctx context.Context, c market.Command, a market.Appendage) (book.Reason, error) {
	t, err := s.corrector(ctx)
	if err != nil {
		return 0, err
	}
	events, err := t.engine.SubmitWith(ctx, &c, &a, nil)
	return refusalIn(events), err
}

// CancelErroneous cancels one of a user's orders, whatever rule C2 says.
func (s *Server) CancelErroneous(ctx context.Context, c admin.CancelErroneous) (book.Reason, error) {
	t, err := s.corrector(ctx)
	if err != nil {
		return 0, err
	}
	user, err := t.user(ctx, c.User)
	if err != nil {
		return 0, err
	}
	// A Ref may mean another order tomorrow.
	t.correcting.Lock()
	defer t.correcting.Unlock()
	command, live := market.Command{Kind: market.CancelErroneous}, false
	err = t.engine.Inspect(ctx, func() {
		if ref, err := strconv.ParseUint(c.Order, 10, 32); err == nil {
			command.ID, live = t.gateway.OrderByRef(user.Name, c.Channel, ouch.Ref(ref))
		} else {
			command.ID, live = t.gateway.OrderByFIXID(user.Name, c.Order)
		}
	})
	if err != nil || !live {
		return book.UnknownOrder, err
	}
	events, err := t.engine.SubmitWith(ctx, &command, &market.Appendage{Why: c.Why}, nil)
	if err == nil && refusalIn(events) == 0 {
		t.log.Warn("the operator cancelled an erroneous order, as an exception to rule C2",
			"user", user.Name, "order", c.Order, "id", uint64(command.ID), "why", c.Why)
	}
	return refusalIn(events), err
}

// BreakTrade breaks one of today's trades. The reason is OUCH's letter.
func (s *Server) BreakTrade(ctx context.Context, id admin.TradeID, reason byte, why string) (admin.BrokenTrade, book.Reason, error) {
	t, err := s.corrector(ctx)
	if err != nil {
		return admin.BrokenTrade{}, 0, err
	}
	t.correcting.Lock()
	defer t.correcting.Unlock()
	trade, err := t.findTrade(ctx, id)
	if err != nil {
		return admin.BrokenTrade{}, 0, err
	}
	command, broken, note, err := t.planBreak(ctx, trade, reason)
	if err != nil {
		return admin.BrokenTrade{}, 0, err
	}
	// The lock must be held until the break is in the streams, or a second try might not find it there.
	events, err := t.engine.SubmitWith(context.WithoutCancel(ctx), &command, &market.Appendage{Break: broken, Why: why}, note)
	i := slices.IndexFunc(events, func(e market.Event) bool { return e.Kind == market.TradeBroken })
	if i < 0 {
		return admin.BrokenTrade{}, refusalIn(events), err
	}
	result := admin.BrokenTradeOf(trade.Symbol(), market.BrokenOf(&events[i]))
	t.log.Warn("the operator broke a trade", "match", id.Match, "symbol", result.Symbol, "price", result.Price, "qty", result.Qty, "why", why)
	return result, 0, nil
}

func (t *term) findTrade(ctx context.Context, id admin.TradeID) (*gateway.Trade, error) {
	var ended bool
	if err := t.engine.Query(ctx, func(m *market.Market) { ended = m.Ended() }); err != nil {
		return nil, err
	}
	if ended {
		return nil, admin.Refusal(book.Closed.String(), errors.New("the day has ended, and its trades can no longer be broken"))
	}
	var blotter gateway.Blotter
	var session string
	if err := t.engine.Inspect(ctx, func() { blotter, session = t.gateway.Blotter(), t.gateway.Session() }); err != nil {
		return nil, err
	}
	if id.Session != "" && id.Session != session {
		return nil, admin.Refusal("unknown_trade", fmt.Errorf("the ExecID is from session %s, and only a trade of %s can be broken here", id.Session, session))
	}
	trade, err := blotter.Find(ctx, id.Match)
	switch {
	case errors.Is(err, gateway.ErrUnknownTrade):
		return nil, admin.Refusal("unknown_trade", err)
	case errors.Is(err, gateway.ErrBrokenTrade):
		return nil, admin.Refusal("already_broken", err)
	}
	return trade, err
}

// planBreak works out a break's effect on the last sale. Trading goes on meanwhile, so it first notes how many shares
// have been sold, by which the market can tell whether a sale has come since.
func (t *term) planBreak(ctx context.Context, trade *gateway.Trade, reason byte) (c market.Command, b market.Break, note []byte, err error) {
	c.Kind = market.BreakTrade
	var rules gateway.SaleRules
	var sold book.Volume
	var prevClose book.Price
	err = t.engine.Query(ctx, func(m *market.Market) {
		for _, s := range m.Symbols() {
			if s.Listing.Name == trade.Symbol() {
				c.Symbol, sold, rules = s.Symbol, m.Sold(s.Symbol), gateway.SaleRules{Lot: s.Listing.Lot, End: m.SalesEnd()}
				prevClose = s.Listing.PrevClose
			}
		}
	})
	if err != nil {
		return c, b, nil, err
	}
	if err := t.tick(ctx); err != nil { // All those sales are then in the streams.
		return c, b, nil, err
	}
	var blotter gateway.Blotter
	if err := t.engine.Inspect(ctx, func() { blotter = t.gateway.Blotter() }); err != nil {
		return c, b, nil, err
	}
	b, err = blotter.BreakOf(ctx, trade, rules)
	if err != nil {
		return c, b, nil, fmt.Errorf("find the sale before it: %w", err)
	}
	if b.WasLast {
		b.Sold = sold
	}
	err = t.engine.Inspect(ctx, func() { t.gateway.NameOrders(trade, &b) })
	return c, b, trade.Note(reason, prevClose), err
}
