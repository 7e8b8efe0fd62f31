package cli

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/report"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/market"
)

// demoStory is what the demo has to tell.
type demoStory struct {
	Venue      string        `json:"venue"`
	Seed       uint64        `json:"seed"`
	Commands   int           `json:"commands"`
	Trades     int64         `json:"trades"`
	Symbols    []*demoSymbol `json:"symbols"`
	FeedSHA256 string        `json:"feed_sha256"`
	Pinned     bool          `json:"pinned"`
	PerSecond  int64         `json:"commands_per_second"`
	Latency    demoLatency   `json:"latency"`
}

type demoLatency struct {
	Rate int64 `json:"offered_per_second"`
	P50  int64 `json:"p50_ns"`
	P90  int64 `json:"p90_ns"`
	P99  int64 `json:"p99_ns"`

	samples *hdrhistogram.Histogram
}

type demoSymbol struct {
	Name       string      `json:"sym"`
	PrevClose  string      `json:"prev_close"`
	Close      *string     `json:"close"`
	Volume     book.Volume `json:"volume"`
	CallVolume book.Volume `json:"call_volume"`
	Extended   bool        `json:"extended"`

	closedAt   book.Time
	extension  market.Extension
	imbalances []timedImbalance
}

type timedImbalance struct {
	at book.Time
	market.Imbalance
}

// symbolsTold is how many symbols, the busiest, the readable story has room for.
const symbolsTold = 12

func (d *demoStory) see(e *market.Event) {
	if e.Kind == market.Listed {
		entry := market.EntryOf(e)
		d.Symbols = append(d.Symbols, &demoSymbol{Name: entry.Name.String(), PrevClose: entry.PrevClose.String()})
	}
	if e.Symbol == 0 || int(e.Symbol) > len(d.Symbols) {
		return
	}
	switch s := d.Symbols[e.Symbol-1]; e.Kind {
	case book.Traded:
		d.Trades++
		s.Volume += book.Volume(e.Qty)
	case market.ImbalancePublished:
		if e.Symbol <= symbolsTold {
			s.imbalances = append(s.imbalances, timedImbalance{e.Time, market.ImbalanceOf(e)})
		}
	case market.Extended:
		s.Extended, s.extension = true, market.ExtensionOf(e)
	case market.Closed:
		s.Close, s.CallVolume, s.closedAt = new(e.Price.String()), e.Volume(), e.Time
	}
}

func (d *demoStory) print(to io.Writer) error {
	var page bytes.Buffer
	fmt.Fprintf(&page, "A day on %s, seed %d: %s, %s, %s.\n", d.Venue, d.Seed,
		value.Counted(len(d.Symbols), "symbol"), value.Counted(d.Commands, "command"), value.Counted(d.Trades, "trade"))
	told := d.Symbols[:min(len(d.Symbols), symbolsTold)]
	slices.MaxFunc(told, func(a, b *demoSymbol) int { return cmp.Compare(a.drama(), b.drama()) }).printImbalances(&page)
	for _, s := range told {
		if s.Extended {
			s.printExtension(&page)
		}
	}

	fmt.Fprint(&page, "\nThe closes:\n")
	var table text.Columns
	table.Row("symbol", "previous", "close", "at", "in the call", "all day")
	for _, s := range told {
		closing, at := "-", "-"
		if s.Close != nil {
			closing, at = *s.Close, value.FormatTime(s.closedAt)
		}
		table.Row(s.Name, s.PrevClose, closing, at, value.Grouped(s.CallVolume), value.Grouped(s.Volume))
	}
	table.Print(&page)
	if len(d.Symbols) > len(told) {
		fmt.Fprintf(&page, "  and %s more, which --json gives\n", value.Grouped(len(d.Symbols)-len(told)))
	}

	threads := "unpinned"
	if d.Pinned {
		threads = "pinned"
	}
	micros := func(ns int64) float64 { return float64(ns) / 1000 }
	fmt.Fprintf(&page, "\nFrom command in to ITCH bytes out, %s:\n", threads)
	fmt.Fprintf(&page, "  throughput  %s commands a second\n", value.Grouped(d.PerSecond))
	fmt.Fprintf(&page, "  latency     p50 %.1f µs, p90 %.1f µs, p99 %.1f µs, at %s a second\n",
		micros(d.Latency.P50), micros(d.Latency.P90), micros(d.Latency.P99), value.Grouped(d.Latency.Rate))
	fmt.Fprintf(&page, "  feed        SHA-256 %s\n", d.FeedSHA256)
	_, err := page.WriteTo(to)
	return err
}

// drama ranks the symbols that close on time by how far their first near price is from the reference.
func (s *demoSymbol) drama() int64 {
	if s.Extended || len(s.imbalances) == 0 {
		return -1
	}
	variation, _ := s.imbalances[0].Variation()
	return variation
}

func (s *demoSymbol) printImbalances(page io.Writer) {
	const rows, widest = 10, 20
	if len(s.imbalances) == 0 {
		return
	}
	largest := slices.MaxFunc(s.imbalances, func(a, b timedImbalance) int { return cmp.Compare(a.Volume, b.Volume) }).Volume
	fmt.Fprintf(page, "\nThe imbalance in %s draws offsetting orders:\n", s.Name)
	var table text.Columns
	table.Row("time", "reference", "near", "far", "paired", "imbalance")
	for k, i := range s.imbalances {
		if k%max(len(s.imbalances)/rows, 1) == 0 || k == len(s.imbalances)-1 {
			table.Row(value.FormatTime(i.at), i.Reference.String(), value.PriceOrDash(i.Near), value.PriceOrDash(i.Far),
				value.Grouped(i.Paired), script.Excess(i.Side, i.Volume))
			table.Remark(strings.Repeat("█", int(i.Volume*widest/max(largest, 1))))
		}
	}
	table.Print(page)
}

func (s *demoSymbol) printExtension(page io.Writer) {
	x := s.extension
	fmt.Fprintf(page, "\n%s has %s at %s, too much to close near that price: an extension.\n",
		s.Name, script.Excess(x.Side, x.Volume), x.Reference)
	if s.Close != nil {
		fmt.Fprintf(page, "It closes at %s at %s.\n", *s.Close, value.FormatTime(s.closedAt))
	}
}

func (d *demoStory) page(day *report.Day) *report.Page {
	p := day.Page(fmt.Sprint("A synthetic day, seed ", d.Seed))
	if d.Latency.samples != nil {
		p.AddSpeed(describeMachine(), d.PerSecond, pacedRate, d.Latency.samples)
	}
	return p
}
