package explain

import (
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"strings"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// object is a JSON object. Its keys are written in alphabetical order.
type object map[string]any

// WriteJSON writes the account as one object a line: each close, each order under the subject's id, and a summary.
func (a *Account) WriteJSON(to io.Writer) error {
	var objects []object
	for _, c := range a.closes {
		objects = append(objects, a.closeObject(c))
	}
	if a.order != nil {
		for _, o := range a.order.entries {
			objects = append(objects, a.orderObject(o))
		}
	}
	objects = append(objects, object{"event": "summary", "venue": venue.Format(a.venue), "closes": len(a.closes), "rejected": a.Rejections.Total()})
	for _, o := range objects {
		line, err := json.Marshal(o)
		if err != nil {
			return err
		}
		if _, err := io.WriteString(to, text.Inert(string(line))+"\n"); err != nil {
			return err
		}
	}
	return nil
}

func (a *Account) closeObject(c *closing) object {
	fills := []object{}
	for i := range c.fills {
		e := &c.fills[i]
		fills = append(fills, object{"trade": a.eventObject(e), "step": stepNumber(e), "step_name": stepName(c.venue, e)})
	}
	var date any
	if c.date != 0 {
		date = c.date.String()
	}
	return object{
		"event": "close", "venue": venue.Format(c.venue), "rules": c.rules, "sym": c.symbol, "date": date,
		"time": c.last().Time.String(), "price": price(c.price), "volume": c.volume,
		"earlier_calls": attemptObjects(c.earlier), "attempts": attemptObjects(c.attempts), "fills": fills,
	}
}

func attemptObjects(reports []*market.CloseReport) []object {
	attempts := []object{}
	for _, r := range reports {
		ranges := []object{}
		for _, t := range r.Triggers {
			ranges = append(ranges, object{"around": t.Around, "centre": price(t.Centre), "percent": rangeObject(t.ByPercent), "ticks": rangeObject(t.ByTicks)})
		}
		outcome := outcomeNames[r.Outcome]
		if r.Outcome == market.OutcomeExtended {
			outcome = "extended"
		}
		attempts = append(attempts, object{
			"time": r.Time.String(), "outcome": code(outcome), "reference": price(r.Reference), "ranges": ranges,
			"free": pricingObject(&r.Free), "bounded": pricingObject(r.Bounded),
		})
	}
	return attempts
}

// pricingObject is nil where nothing was priced.
func pricingObject(p *market.Pricing) object {
	if p == nil || len(p.Candidates) == 0 {
		return nil
	}
	var candidates []object
	for _, c := range p.Candidates {
		candidate := rangeObject(c.Range)
		candidate["buy"], candidate["sell"], candidate["volume"], candidate["imbalance"] = c.Buy, c.Sell, c.Volume(), c.Imbalance
		candidates = append(candidates, candidate)
	}
	var decidedBy any
	if p.DecidedBy != 0 {
		decidedBy = code(cmp.Or(criterionNames[p.DecidedBy], venue.StepName(p.DecidedBy)))
	}
	return object{
		"price": price(p.Price), "volume": p.Volume, "imbalance": p.Imbalance, "reference": price(p.Reference),
		"within": rangeObject(p.Within), "decided_by": decidedBy, "candidates": candidates,
	}
}

func (a *Account) orderObject(o *entry) object {
	var events []json.RawMessage
	for i := range o.events {
		events = append(events, a.eventObject(&o.events[i]))
	}
	var open book.Qty
	if a.order.live && o == a.order.current() {
		open = a.order.resting.Open
	}
	var prose strings.Builder
	page{&prose, a.names}.fate(a.order, o)
	why := strings.FieldsFunc(prose.String(), func(r rune) bool { return r == '\n' })
	return object{
		"event": "order", "venue": venue.Format(a.venue), "id": a.subject.Order, "accepted": o.accepted,
		"filled": o.filled, "open": open, "events": events, "why": why,
	}
}

// eventObject gives an event as "run --json" does.
func (a *Account) eventObject(e *market.Event) json.RawMessage {
	return bytes.TrimSpace(a.names.AppendJSON(nil, e))
}

func rangeObject(r auction.Range) object { return object{"from": price(r.Low), "to": price(r.High)} }

// price is a decimal string, or nil for none.
func price(p book.Price) any {
	if !p.Valid() {
		return nil
	}
	return p.String()
}

func code(words string) string { return strings.ReplaceAll(words, " ", "_") }
