package server

import (
	"context"

	"github.com/lastcall/lastcall/market"
)

// allowedRules tells the engine which version of the rules a new log or a new day may take up. The sequencer calls it
// and must not wait, so a cluster's leader has asked the other nodes beforehand, in askForRules.
func (t *term) allowedRules() market.RulesVersion {
	if t.node == nil {
		return market.LatestRules
	}
	return max(market.Rules1, market.RulesVersion(t.clusterRules.Load()))
}

func (t *term) rulesInForce(ctx context.Context) (rules market.RulesVersion, err error) {
	err = t.engine.Query(ctx, func(m *market.Market) { rules = m.Rules() })
	return rules, err
}

// askForRules finds the newest rules that every node of the cluster can follow. A node that is down may come back
// as an older program, so it holds the others back, except on the first day, when it has no history to come back with.
func (t *term) askForRules(ctx context.Context, firstDay bool) error {
	if t.node == nil {
		return nil
	}
	version, err := t.node.LowestLogVersion(ctx)
	if err != nil {
		return err
	}
	if firstDay {
		mixed, err := t.node.HearsFirstRelease(ctx)
		if err != nil {
			return err
		}
		if !mixed {
			version = int(market.LatestRules)
		}
	}
	inForce, err := t.rulesInForce(ctx)
	if err != nil {
		return err
	}
	if version < int(market.LatestRules) && (firstDay || inForce < market.LatestRules) {
		t.log.Warn("the newest rules wait for a day that starts with every node up and upgraded", "newest", market.LatestRules)
	}
	t.clusterRules.Store(uint32(version))
	return nil
}
