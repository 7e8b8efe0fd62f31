package report

import (
	"encoding/xml"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/plot/plotter"

	"github.com/lastcall/lastcall/auction"
	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/load"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/perf/suite"
	"github.com/lastcall/lastcall/market"
)

var update = flag.Bool("update", false, "draw the manual's picture again")

func play(t *testing.T, source string) *Day {
	t.Helper()
	reader := script.NewReader(strings.NewReader(source), script.Options{})
	day := NewDay(reader.Names())
	m, err := market.New(market.Config{MaxOrders: 1 << 12, Observe: day.Observe})
	for err == nil {
		var c market.Command
		if c, err = reader.Next(); err == nil {
			day.See(&c, reader.Appendage(), m.ApplyWith(&c, reader.Appendage(), nil))
		}
	}
	if err != io.EOF {
		t.Fatal(err)
	}
	return day
}

func example(t *testing.T) string {
	t.Helper()
	source, err := os.ReadFile("../../../examples/close.txt")
	if err != nil {
		t.Fatal(err)
	}
	return string(source)
}

var (
	elementsAllowed = strings.Fields(`html head meta title style body header main section h1 h2 p dl div dt dd span a small
		details summary table thead tbody tr th td svg rect path text`)
	plainPath = regexp.MustCompile(`^([MLHV ]\d{1,4}(\.\d)?|Z)*$`)
)

// words returns the text of a page or picture, with a bar after each piece. It fails the test if the markup is
// ill-formed, could run or fetch anything, or has a point that is not on its canvas.
func words(t *testing.T, markup string) string {
	t.Helper()
	if strings.Contains(markup, "url(") || strings.Contains(markup, "@import") {
		t.Error("the style fetches something")
	}
	checkLabels(t, markup)
	var all strings.Builder
	decoder := xml.NewDecoder(strings.NewReader(regexp.MustCompile(`<meta [^>]*>`).ReplaceAllString(markup, "")))
	for {
		token, err := decoder.Token()
		if err == io.EOF {
			return all.String()
		} else if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.CharData:
			if piece := strings.TrimSpace(string(token)); piece != "" {
				all.WriteString(piece + "|")
			}
		case xml.StartElement:
			if !slices.Contains(elementsAllowed, token.Name.Local) {
				t.Errorf("an element %s", token.Name.Local)
			}
			for _, a := range token.Attr {
				switch name := a.Name.Local; {
				case name == "src", strings.HasPrefix(name, "on"), name == "d" && !plainPath.MatchString(a.Value),
					name == "href" && !strings.Contains(markup, ` id="`+strings.TrimPrefix(a.Value, "#")+`"`):
					t.Errorf("an attribute %s=%q", name, a.Value)
				}
			}
		}
	}
}

func expect(t *testing.T, p *Page, failure error, wanted ...string) string {
	t.Helper()
	var page strings.Builder
	if err := p.Write(&page, failure); err != nil {
		t.Fatal(err)
	}
	got := words(t, page.String())
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	return got
}

func TestTheManualsPictureIsTheExamplesClose(t *testing.T) {
	const path = "../../../docs/close.svg"
	var got strings.Builder
	if err := play(t, example(t)).WritePicture(&got); err != nil {
		t.Fatal(err)
	}
	words(t, got.String())
	if *update {
		if err := os.WriteFile(path, []byte(got.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	want, err := os.ReadFile(path)
	if diff := cmp.Diff(string(want), got.String()); err != nil || diff != "" {
		t.Errorf("run this test with -update, and look at the picture: %v\n%s", err, diff)
	}
}

func TestEachWayToClose(t *testing.T) {
	const abc = "symbol ABC prev_close=10.00 moc=yes market_maker=99\n"
	const moc = "15:00:00 buy id=M qty=1000 type=moc broker=7\n"
	const far = "15:01:00 sell id=FAR qty=900 type=loc price=12.00\n"
	const crossed = "10:00:00 buy id=B qty=100 price=10.00\n10:00:00 sell id=S qty=100 price=10.00\n"
	for name, c := range map[string]struct {
		source string
		wanted []string
	}{
		"no symbols": {"", []string{"No symbol was listed"}},
		"no orders":  {abc, []string{"ABC|10.00|10.00|0.00%|-|-|-|0|0|no on-close orders|"}},
		"one side":   {abc + moc, []string{"no call (nothing could trade)", "Supply and demand at 16:00|", "Imbalance|"}},
		"halted":     {abc + crossed + moc + "15:55:00 halt\n", []string{"no call (halted)", "Last price|"}},
		"in range": {abc + moc + "15:01:00 sell id=L qty=600 type=loc price=10.10 broker=2\n", []string{
			"ABC|10.00|10.10|+1.00%|10.10|10.10|10.1000|600|600|call|", "10.10, for 600 in board lots|",
			"trigger range around the reference, 10.00|", "|15:50|", "close 10.10|", "freeze|", "M, broker 7|L, broker 2|600|",
		}},
		"bounded": {abc + moc + far + "15:02:00 sell id=L qty=100 type=loc price=10.80\n", []string{
			"12.00 is out of range|", "Supply and demand at 16:10|", "price bound|", "10.80, for 100 in board lots|", "extended, call within the bound|",
		}},
		"nothing within the bound": {abc + moc + far, []string{"extended, nothing could trade|", "price bound|"}},
		"one message":              {"venue tsx-2019\n" + abc + moc + far, []string{"Venue tsx-2019|", "|15:40|"}},
		"early":                    {"venue cse close=13:00\n" + abc + "12:00:00 buy id=M qty=100 type=moc\n", []string{"Supply and demand at 13:00|", "|12:50|"}},
		"plain":                    {"venue plain\nsymbol ABC\n" + crossed, []string{"Last|", "ABC|-|10.00|-|10.00|10.00|10.0000|100|", "Last price|"}},
		"two days": {"day 2026-12-17\n" + abc + crossed + "day 2026-12-18\n" + moc, []string{
			"2 days up to 2026-12-18", "ABC|2026-12-17|10.00|", "ABC|2026-12-18|10.00|",
		}},
		"ends of the scales": {"symbol ABC prev_close=199999.99 moc=yes market_maker=99\nsymbol LOW prev_close=0.005 moc=yes market_maker=99\n" +
			"15:00:00 buy sym=ABC id=1 qty=999999900 type=moc\n15:00:00 sell sym=ABC id=2 qty=999999900 type=moc\n" +
			"15:00:00 buy sym=LOW id=3 qty=1000 type=moc\n15:00:00 sell sym=LOW id=4 qty=1000 type=moc\n",
			[]string{"199999.99, for 999,999,900", "0.005, for 1,000"}},
	} {
		t.Run(name, func(t *testing.T) { expect(t, play(t, c.source).Page("day.txt"), nil, c.wanted...) })
	}
}

func TestUsersTextStaysText(t *testing.T) {
	const symbol, id = `<b>&'x`, `</td><img/src/onerror>`
	source := strings.NewReplacer("ABC", symbol, "DEALER", id).Replace(example(t))
	expect(t, play(t, source).Page("<i>\x1b.txt"), errors.New("<u>"), "|"+symbol+"|", "|"+id+", broker 6|", `"<i>\x1b.txt"`, "did: <u>|")
	var picture strings.Builder
	if err := play(t, source).WritePicture(&picture); err != nil || !strings.Contains(words(t, picture.String()), "|"+symbol+"  10.05|") {
		t.Errorf("no symbol in the picture: %v", err)
	}
}

func TestCurvesStepAtTheLimits(t *testing.T) {
	// A buy of 300 at 102 and one of 200 at 106, against a sell of 400 at 104, on a tick of 2.
	demand, supply := curves([]auction.Candidate{
		{Range: auction.Range{Low: 2, High: 102}, Buy: 500},
		{Range: auction.Range{Low: 104, High: 106}, Buy: 200, Sell: 400},
		{Range: auction.Range{Low: 108, High: 200}, Sell: 400},
	})
	want := []plotter.XYs{
		{{X: 2, Y: 500}, {X: 102, Y: 500}, {X: 102, Y: 200}, {X: 106, Y: 200}, {X: 106}, {X: 200}},
		{{X: 2}, {X: 104}, {X: 104, Y: 400}, {X: 200, Y: 400}},
	}
	if diff := cmp.Diff(want, []plotter.XYs{demand, supply}); diff != "" {
		t.Error(diff)
	}
}

func TestALongRunIsHeldToTheLimits(t *testing.T) {
	var source strings.Builder
	for i := range listedMax + 1 {
		fmt.Fprintf(&source, "symbol S%d prev_close=1.00\n", i)
	}
	fmt.Fprintf(&source, "10:00:00 buy id=B sym=S%d qty=100 price=1\n10:00:00 sell id=S sym=S%[1]d qty=100 price=1\n", listedMax)
	day := play(t, source.String())
	p := day.Page("")
	if list := p.Sections[0]; len(list.Table.Rows) != listedMax || !strings.HasSuffix(list.Text, "The first 1,000 have charts. Left out: 1 more.") {
		t.Errorf("%d rows, under: %s", len(list.Table.Rows), list.Text)
	}
	if len(p.Sections) != 2 || p.Sections[1].Title != fmt.Sprint("S", listedMax) {
		t.Error("the one symbol that traded has no charts")
	}
	if day.symbols[chartedMax-1].detail == nil || day.symbols[chartedMax].detail != nil {
		t.Error("the details kept are not those of the symbols with charts")
	}
}

func TestATapeLosesNoVolume(t *testing.T) {
	var day tape
	for second := range book.Time(30_000) {
		day.add(sale{second * book.Second, book.Price(1 + second), 2})
	}
	var volume book.Volume
	for _, s := range day.sales {
		volume += s.volume
	}
	if n := len(day.sales); n > salesMax || n < salesMax/2 || volume != 60_000 || day.sales[n-1].price != 30_000 {
		t.Errorf("%d points for %d shares, the last %+v", n, volume, day.sales[n-1])
	}
}

func histogram(t *testing.T, nanos ...int64) *hdrhistogram.Histogram {
	h := hdrhistogram.New(1, int64(time.Minute), 3)
	for _, n := range nanos {
		if err := h.RecordValue(n); err != nil {
			t.Fatal(err)
		}
	}
	return h
}

func TestBenchPage(t *testing.T) {
	timed := bench.Compare("wire/p50", "ns", 1500, 1000)
	timed.Latency, timed.BaselineLatency = histogram(t, 0, 1500, 1500, 9e9), histogram(t, 1000)
	rows := []suite.Row{
		{Figure: suite.Figure{Name: "wire/p50", Target: 1.3, Beside: "an echo"}, Result: timed},
		{Figure: suite.Figure{Name: "close/call", Target: 2}, Err: errors.New("lost shares")},
	}
	sweep := []bench.Step{{Rate: 250_000, Latency: histogram(t, 700)}, {Rate: 1e7, Latency: histogram(t, 2e6)}}
	expect(t, Bench("a host", rows, sweep), rows[1].Err, "a host|", "lost shares|", "0 of 2|", "1.50 µs|1.00 µs|1.50|1.30|missed|", "2.00|failed|",
		"an echo|", "p99.99|max|", "wire, baseline|1.00 µs|", "Latency by offered load|", "10M/s|", "250,000|700 ns|")
	expect(t, Bench("a host", nil, nil), nil, "0 of 0|")
}

func TestLoadPage(t *testing.T) {
	step := func(rate int, limit load.Limit, nanos ...int64) load.Step {
		return load.Step{Offered: rate, Achieved: float64(rate), Limit: limit, Histogram: histogram(t, nanos...)}
	}
	sweep := load.Result{Connections: 2, Knee: 1500, Limit: load.Generator, Steps: []load.Step{
		step(1000, "", 900), step(2000, load.Generator, 2000), step(1500, "", 1000),
	}}
	got := expect(t, Load([]string{"here:1"}, sweep), nil, "here:1, over 2 OUCH connections|", "Knee|1,500|", "past the knee|",
		"Latency by percentile, at 1,500 a second|", "Latency by offered load|", "2,000|no: the generator|")
	if strings.Index(got, "|2,000|2.00 µs") < strings.Index(got, "|1,500|1.00 µs") {
		t.Error("the rates are out of order")
	}
	expect(t, Load(nil, load.Result{Steps: sweep.Steps[:1]}), nil, "at 1,000 a second|")
	expect(t, Load(nil, load.Result{Steps: []load.Step{step(1000, load.Server)}}), nil, "No request was answered")
}
