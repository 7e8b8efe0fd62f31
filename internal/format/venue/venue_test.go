package venue

import (
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func TestEveryVenueParameterCanBeOverridden(t *testing.T) {
	got, err := Parse("cse imbalance_start=15:30 imbalance_every=2.5s freeze_from=15:40 freeze_to=15:45:00.5 centre=last_sale " +
		"trigger=1.25% penny_trigger=2 trigger_ticks=7 bound=8 penny_bound=9 allocation=a3 passive_pegs=yes " +
		"cancel_in_extension=yes offset_orders=yes needs_market_maker=no")
	want := market.Venue{
		ImbalanceStart: 930 * book.Minute, ImbalanceEvery: 2500 * millisecond,
		FreezeFrom: 940 * book.Minute, FreezeTo: 945*book.Minute + 500*millisecond, TriggerOnLastSale: true,
		Trigger: 125, PennyTrigger: 200, TriggerTicks: 7, Bound: 800, PennyBound: 900,
		PriceBeforeBroker: true, PassivePegs: true, CancelInExtension: true, OffsetOrders: true,
	}
	if got != want || err != nil {
		t.Fatalf("got %+v, %v", got, err)
	}
	for _, v := range []market.Venue{want, market.CSE(), market.TSXV(), market.TSX2019(), market.Plain()} {
		if back, err := Parse(Format(v)); back != v || err != nil {
			t.Errorf("%s reads back as %+v, %v", Format(v), back, err)
		}
	}
	for _, s := range []string{"nyse", "cse triger=3", "cse trigger=101", "cse trigger=0.001", "cse imbalance_every=0", "plain bound=1"} {
		if _, err := Parse(s); err == nil {
			t.Errorf("Parse(%q) gave no error", s)
		}
	}
	if _, err := Parse("sse dynamic_range=5"); err == nil || !strings.Contains(err.Error(), "write a venue file") {
		t.Errorf("a range on a venue without ranges gave %v", err)
	}
}
