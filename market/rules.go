package market

import "github.com/lastcall/lastcall/book"

// RulesVersion numbers the editions of the rules. When a rule is corrected its old form is kept, so that a journal
// replays under the rules of its time.
type RulesVersion uint8

// The versions of the rules. A new market follows LatestRules.
const (
	Rules1      RulesVersion = 1
	Rules2      RulesVersion = 2
	LatestRules              = Rules2
)

// Valid reports whether this program knows the version.
func (v RulesVersion) Valid() bool { return v >= Rules1 && v <= LatestRules }

// UseRules returns the command that makes a market follow a version of the rules from now on. It does not move the
// clock. An engine with a log rejects it: that engine chooses the version itself, and stores it with every record.
func UseRules(v RulesVersion) Command {
	return Command{Kind: ChangeRules, Order: book.Order{Qty: book.Qty(v)}}
}

// Rules returns the version that a ChangeRules command asks for, which may not be Valid.
func (c *Command) Rules() RulesVersion { return RulesVersion(min(uint32(c.Order.Qty), 255)) }

// Rules returns the version of the rules that the market follows.
func (m *Market) Rules() RulesVersion { return m.rules }

func (m *Market) changeRules(c *Command, out []Event) []Event {
	out = m.finishRound(out)
	m.follow(c.Rules())
	return m.done(c, out)
}

func (m *Market) follow(v RulesVersion) {
	m.rules = v
	m.store.SetRules1(v == Rules1)
	if v == Rules1 {
		m.forgetKept()
	}
}
