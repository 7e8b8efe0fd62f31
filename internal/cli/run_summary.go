package cli

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// summary counts what a run did.
type summary struct {
	Time     string      `json:"time"`
	Event    string      `json:"event"`
	Orders   int64       `json:"orders"`
	Rejected int64       `json:"rejected"`
	Trades   int64       `json:"trades"`
	Volume   book.Volume `json:"volume"`

	Messages     int64       `json:"messages,omitempty"`
	Skipped      int64       `json:"skipped"`
	Executions   int64       `json:"executions"`
	Matched      int64       `json:"matched"`
	Hidden       int64       `json:"hidden,omitempty"`
	HiddenVolume book.Volume `json:"hidden_volume,omitempty"`
	Unfit        int64       `json:"unfit,omitempty"`

	last book.Time
}

func (s *summary) add(r *engine.Record, events []market.Event) {
	var onTarget book.Qty
	for i := range events {
		switch e := &events[i]; e.Kind {
		case book.Accepted:
			s.Orders++
		case book.Rejected:
			s.Rejected++
		case market.TradeBroken:
			s.Trades--
			s.Volume -= book.Volume(e.Qty)
		case book.Traded:
			s.Trades++
			s.Volume += book.Volume(e.Qty)
			if len(r.Note) > 0 && uint64(e.Contra) == binary.LittleEndian.Uint64(r.Note) {
				onTarget += e.Qty
			}
		}
		s.last = events[i].Time
	}
	if len(r.Note) > 0 {
		s.Executions++
		if onTarget > 0 && onTarget == r.Command.Order.Qty {
			s.Matched++
		}
	}
}

// summarize prints the summary. A script's is left out of the JSON and the CSV, where only --quiet asks for it.
func (c *runCmd) summarize(env *Env, s *summary, commands script.Flow) error {
	replay, isReplay := commands.(*script.Replay)
	if isReplay {
		s.Messages, s.Skipped, s.Unfit = replay.Messages, replay.Skipped, replay.Unfit
		s.Hidden, s.HiddenVolume = replay.Hidden, replay.HiddenVolume
		s.Trades += replay.PartialBreaks // A call is one trade, which stands for as long as any of its shares do.
	}
	to := env.Stdout
	switch {
	case (c.JSON || c.CSV == "-") && !isReplay && !c.Quiet:
		return nil
	case c.JSON:
		s.Time, s.Event = s.last.String(), "summary"
		return json.NewEncoder(to).Encode(s)
	case c.CSV == "-":
		to = env.Stderr
	}
	_, err := fmt.Fprintf(to, "%s accepted, %s rejected, %s for %s.\n",
		value.Counted(s.Orders, "order"), value.Counted(s.Rejected, "command"), value.Counted(s.Trades, "trade"), value.Counted(s.Volume, "share"))
	if isReplay && err == nil {
		whose := "the file's"
		if replay.IsNasdaqs {
			whose = "Nasdaq's"
		}
		_, err = fmt.Fprintf(to, "%s of %s hit the same order as %s. %s read; %s skipped, being about orders or trades that the file does not show.\n",
			value.Grouped(s.Matched), value.Counted(s.Executions, "fill"), whose, value.Counted(s.Messages, "message"), value.Grouped(s.Skipped))
	}
	if s.Hidden > 0 && err == nil {
		_, err = fmt.Fprintf(to, "Not replayed: %s of Nasdaq's hidden orders, for %s.\n", value.Counted(s.Hidden, "trade"), value.Counted(s.HiddenVolume, "share"))
	}
	return err
}
