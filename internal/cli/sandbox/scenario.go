package sandbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// Scenario is something that is hard to meet in life, and that a sandbox brings about every day.
type Scenario string

// The scenarios.
const (
	Extension       Scenario = "extension"
	FailedExtension Scenario = "failed-extension"
	HaltInFreeze    Scenario = "halt-in-freeze"
	FeedGap         Scenario = "feed-gap"
	Disconnect      Scenario = "disconnect"
)

const (
	// stagedAhead is how long before the imbalance period the order comes that will extend a close.
	stagedAhead   = 2 * book.Minute
	faultInterval = 5 * time.Second
	packetsLost   = 3
)

func (s *Sandbox) stages(scenario Scenario) bool { return slices.Contains(s.Scenarios, scenario) }

// subject returns the symbol whose close is staged: the first that takes on-close orders.
func (s *Sandbox) subject() (name market.Name, ok bool) {
	for _, symbol := range s.Config.Symbols {
		if symbol.Eligible && (symbol.MarketMaker != 0 || !s.Config.Venue.NeedsMarketMaker) {
			return symbol.Name, true
		}
	}
	return name, false
}

// stagedClose returns the extension that is staged for a symbol, if any.
func (s *Sandbox) stagedClose(name market.Name) Scenario {
	subject, _ := s.subject()
	for _, scenario := range []Scenario{Extension, FailedExtension} {
		if name == subject && s.stages(scenario) {
			return scenario
		}
	}
	return ""
}

// checkScenarios refuses a scenario that would never come about.
func (s *Sandbox) checkScenarios() error {
	if s.stages(FeedGap) && s.Config.Feed.To == "" {
		return errors.New("--scenario feed-gap needs a live feed, and the configuration has no feed.to")
	}
	closes := slices.DeleteFunc([]Scenario{Extension, FailedExtension, HaltInFreeze}, func(c Scenario) bool { return !s.stages(c) })
	if len(closes) == 0 {
		return nil
	}
	_, hasSubject := s.subject()
	var cause string
	switch venue := s.Config.Venue; {
	case len(closes) > 1:
		cause = fmt.Sprintf("cannot go with %s, as a symbol closes in one way only", closes[1])
	case s.Replay != nil:
		cause = "needs the sandbox's own traders, so it cannot go with --replay"
	case !venue.FullModel().Close.MarketOnClose:
		cause = "needs a venue with a Market-on-Close facility, such as cse or tsx"
	case closes[0] == HaltInFreeze && venue.FreezeTo == 0:
		cause = "needs a venue with a freeze, such as cse or tsx"
	case !hasSubject:
		cause = "needs a symbol that takes on-close orders"
	case s.Start >= venue.ImbalanceStart:
		cause = "needs a --start before the imbalance period, at " + value.FormatTime(venue.ImbalanceStart)
	default:
		return nil
	}
	return fmt.Errorf("--scenario %s %s", closes[0], cause)
}

// halter plays the operator's part in one day of HaltInFreeze.
type halter struct {
	*Sandbox
	feed            *tape
	halted, resumed bool
}

// step halts the subject in the freeze, and resumes it once it has closed. A halt carries over, so if a skip or a stop
// came in between, it resumes the symbol at the start of the next day.
func (h *halter) step(ctx context.Context, dayBegins bool) (err error) {
	subject, _ := h.subject()
	switch seen := h.feed.stock(subject); {
	case !h.stages(HaltInFreeze) || seen == nil || h.resumed:
	case !h.halted && seen.State == market.StateFreeze:
		h.halted = true
		h.log.Info("staged a halt in the freeze", "symbol", subject.String())
		_, err = h.server.Submit(ctx, market.Command{Kind: market.Halt, Symbol: seen.Locate})
	case h.halted && seen.Close != book.NoPrice, dayBegins && seen.State == market.StateHalted:
		h.resumed = h.halted
		_, err = h.server.Submit(ctx, market.Command{Kind: market.Resume, Symbol: seen.Locate})
	}
	return err
}

// stageFaults loses packets and drops connections from time to time, until ctx ends.
func (s *Sandbox) stageFaults(ctx context.Context) error {
	for round := 1; ; round++ {
		pause(ctx, cmp.Or(s.faultEvery, faultInterval))
		if ctx.Err() != nil {
			return nil
		}
		if s.stages(FeedGap) {
			if err := s.server.LosePackets(packetsLost); err != nil {
				return err
			}
			s.log.Info("staged a gap in the feed", "packets", packetsLost)
		}
		if s.stages(Disconnect) && round%2 == 0 {
			if err := s.server.DropConnections(ctx, s.IsTrader); err != nil {
				return err
			}
		}
	}
}
