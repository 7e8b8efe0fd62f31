package server

import (
	"context"
	"sync"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/market"
)

// desk collects the answers to the operator's commands. It lets a batch of them, such as a list of symbols or a
// stream of away quotes, share one sync instead of waiting for one each. It stands in front of another sink.
type desk struct {
	engine.Sink
	turn     sync.Mutex // one batch at a time
	refusals []book.Reason
}

func fromOperator(c *market.Command) bool { return c.Kind >= market.Away && c.Kind <= market.List }

func (d *desk) Release(r *engine.Record, events []market.Event) {
	d.Sink.Release(r, events)
	if fromOperator(&r.Command) && !r.Replayed {
		d.refusals = append(d.refusals, refusalIn(events))
	}
}

// submit applies the operator's commands in order, and returns why each was rejected, or zero.
func (t *term) submit(ctx context.Context, commands ...market.Command) (refusals []book.Reason, err error) {
	d := &t.desk
	d.turn.Lock()
	defer d.turn.Unlock()
	for i := range commands {
		var a *market.Appendage
		if commands[i].Kind == market.List {
			a = &market.Appendage{Listing: commands[i].Listing()}
		}
		if i < len(commands)-1 {
			err = t.engine.PostWith(ctx, &commands[i], a, nil)
		} else {
			_, err = t.engine.SubmitWith(ctx, &commands[i], a, nil)
		}
		if err != nil {
			return nil, err
		}
	}
	// Counting from the end passes over the answers to a batch whose caller gave up.
	refusals = make([]book.Reason, len(commands))
	for i, answer := len(commands)-1, 1; i >= 0; i-- {
		if fromOperator(&commands[i]) {
			refusals[i], answer = d.refusals[len(d.refusals)-answer], answer+1
		}
	}
	if len(commands) > 0 {
		d.refusals = d.refusals[:0]
	}
	return refusals, nil
}

func refusalIn(events []market.Event) book.Reason {
	for i := range events {
		if events[i].Kind == book.Rejected {
			return events[i].Reason
		}
	}
	return 0
}
