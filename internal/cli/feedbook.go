package cli

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/itch"
)

// printBook prints each wanted symbol. An error of the output is kept for its Flush.
func (r *feedRun) printBook() {
	for _, s := range r.book.Stocks() {
		if !r.wants(s) {
			continue
		}
		bids, asks := s.Depth(book.Buy, int(r.Depth)), s.Depth(book.Sell, int(r.Depth))
		if r.JSON {
			line, _ := json.Marshal(stockJSON{ // None of its fields can fail.
				r.book.Time.String(), s.Symbol.String(), s.Locate, s.State.String(), s.Eligible,
				value.FeedPrice(s.PrevClose), value.FeedPrice(s.Last), value.FeedPrice(s.Close), s.Volume, levelsJSON(bids), levelsJSON(asks),
			})
			fmt.Fprintln(r.out, text.Inert(string(line)))
			continue
		}
		fmt.Fprintf(r.out, "%s  %s  last %s  volume %s  close %s\n",
			text.Printable(s.Symbol.String()), s.State, value.FeedPrice(s.Last), value.Grouped(s.Volume), value.FeedPrice(s.Close))
		if len(bids)+len(asks) > 0 {
			r.printLevels([3]any{"orders", "shares", "bid"}, [3]any{"orders", "shares", "ask"})
		}
		for row := range max(len(bids), len(asks)) {
			r.printLevels(levelCells(bids, row), levelCells(asks, row))
		}
	}
}

func (r *feedRun) printLevels(bid, ask [3]any) {
	line := fmt.Sprintf("%8v %11v %10v | %-10v %11v %8v", bid[0], bid[1], bid[2], ask[2], ask[1], ask[0])
	fmt.Fprintln(r.out, strings.TrimRight(line, " "))
}

func levelCells(levels []itch.Level, row int) [3]any {
	if row >= len(levels) {
		return [3]any{"", "", ""}
	}
	return [3]any{levels[row].Orders, value.Grouped(levels[row].Shares), value.FeedPrice(levels[row].Price)}
}

type stockJSON struct {
	Time      string          `json:"time"`
	Symbol    string          `json:"sym"`
	Locate    book.Symbol     `json:"locate"`
	State     string          `json:"state"`
	Eligible  bool            `json:"moc"`
	PrevClose value.FeedPrice `json:"prev_close"`
	Last      value.FeedPrice `json:"last"`
	Close     value.FeedPrice `json:"close"`
	Volume    book.Volume     `json:"volume"`
	Bids      []levelJSON     `json:"bids"`
	Asks      []levelJSON     `json:"asks"`
}

type levelJSON struct {
	Price  value.FeedPrice `json:"price"`
	Shares book.Volume     `json:"shares"`
	Orders int             `json:"orders"`
}

func levelsJSON(levels []itch.Level) []levelJSON {
	out := make([]levelJSON, len(levels))
	for i, l := range levels {
		out[i] = levelJSON{value.FeedPrice(l.Price), l.Shares, l.Orders}
	}
	return out
}
