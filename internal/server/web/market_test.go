package web_test

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/server/feed"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/internal/server/web"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/market"
)

// stage is a web server on a feed that the test plays a script into, step by step.
type stage struct {
	t       *testing.T
	address string
	log     *testmarket.Market // only for its log
	feed    *feed.Service
	market  *market.Market
	script  *script.Reader
}

func newStage(t *testing.T, o web.Options, strict bool, lines string) *stage {
	s := &stage{t: t, log: new(testmarket.Market), script: script.NewReader(strings.NewReader(lines), script.Options{})}
	var err error
	if s.market, err = market.New(market.Config{MaxOrders: 1024}); err != nil {
		t.Fatal(err)
	}
	if s.feed, err = feed.Start(feed.Config{Store: retransmit.NewStore(t.TempDir())}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.feed.Close() })
	s.feed.Plan(1, strict)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	o.Feed, o.Log, o.Viewers = s.feed, slog.New(slog.NewTextHandler(s.log, nil)), max(o.Viewers, 2)
	o.Now = func() book.Time { return 10*book.Hour + 5 }
	o.MOCDue = func(book.Date) book.Time { return 15*book.Hour + 56*book.Minute }
	server := web.Serve(listener, o)
	t.Cleanup(func() { server.Close() })
	s.address = listener.Addr().String()
	return s
}

// play publishes the script up to and with its next wait line.
func (s *stage) play() {
	for {
		c, err := s.script.Next()
		if err == io.EOF {
			break
		} else if err != nil {
			s.t.Fatal(err)
		}
		s.feed.Release(&engine.Record{Command: c}, s.market.Apply(&c, nil))
		if c.Kind == market.Tick {
			break
		}
	}
	if err := s.feed.Flush(); err != nil {
		s.t.Fatal(err)
	}
}

const closingDay = `
venue cse freeze=15:56:30
day 2026-12-17
symbol ABC prev_close=10.00 moc=yes market_maker=99
symbol XYZ prev_close=5.00
10:00:00 buy id=B1 sym=ABC qty=300 price=10.00 broker=7
10:00:00 buy id=DARK sym=ABC qty=700 price=10.01 broker=7 show=0
10:00:00 sell id=S1 sym=ABC qty=5000 price=10.03 broker=2 show=500
10:00:01 buy id=T1 sym=ABC qty=100 price=10.03 broker=7
10:00:02 wait
11:00:00 buy id=X1 sym=XYZ qty=500 price=5.00 broker=7
11:00:00 buy id=T2 sym=ABC qty=200 price=10.03 broker=8 anon=yes
11:00:01 wait
15:00:00 buy id=M1 sym=ABC qty=1000 type=moc broker=7
15:00:00 sell id=M2 sym=ABC qty=400 type=moc broker=8
15:50:01 wait
16:00:01 wait
day 2026-12-18
10:00:00 buy id=B1 sym=ABC qty=100 price=9.90 broker=7
10:00:01 wait
`

func TestMarketDataThroughACloseAndIntoTheNextDay(t *testing.T) {
	s := newStage(t, web.Options{}, false, closingDay)
	s.play()
	p, all := dial(t, s.address), dial(t, s.address)
	p.send(`{"op":"subscribe","sym":"ABC"}`)
	// Neither the dark order nor the iceberg's reserve shows.
	p.expect(`{"event":"snapshot","sym":"ABC","state":"continuous","moc":true,"bid":"10.00","ask":"10.03","last":"10.03","volume":100,
		"prev_close":"10.00","close":null,"imbalance":null,"bar_seconds":1,
		"bids":[{"price":"10.00","qty":300,"orders":1}],"asks":[{"price":"10.03","qty":400,"orders":1}]}`)
	all.send(`{"op":"subscribe"}`)
	if quotes := all.expect(`{"event":"symbols","date":"2026-12-17","moc_due":"15:56:00.000000000","test":false}`, `{"event":"clock","time":"10:00:00.000000000"}`)[0]["quotes"]; len(quotes.([]any)) != 2 {
		t.Error(quotes)
	}

	s.play()
	p.expect(`{"event":"trade","sym":"ABC","time":"11:00:00.000000000","price":"10.03","qty":200,"buyer":null,"seller":2}`,
		`{"event":"quote","sym":"ABC","volume":300}`, `{"event":"depth","asks":[{"price":"10.03","qty":200,"orders":1}]}`)
	all.expect(`{"event":"quote","sym":"XYZ","bid":"5.00","ask":null}`, `{"event":"quote","sym":"ABC"}`)
	all.send(`{"op":"unsubscribe"}`, `{"op":"logout"}`)
	all.expect(`{"event":"error"}`)

	s.play()
	p.expect(`{"event":"state","state":"imbalance"}`, `{"event":"imbalance","sym":"ABC","side":"buy","qty":600,"paired":400,"near":"10.03"}`)
	s.play()
	p.await(`{"event":"state","state":"freeze"}`)
	p.await(`{"event":"trade","price":"10.03","qty":1000,"marks":["call"]}`)
	p.expect(`{"event":"imbalance_cleared"}`, `{"event":"close","price":"10.03","volume":1000}`, `{"event":"state","state":"closed"}`)
	s.play()
	p.await(`{"event":"day","date":"2026-12-18"}`)
	p.await(`{"event":"quote","prev_close":"10.03","volume":0,"bid":"9.90"}`)

	all.send(`{"op":"subscribe","sym":"ABC"}`)
	all.expect(`{"event":"snapshot","trades":[],"bars":[],"close":null}`) // and nothing since it unsubscribed
}

func TestAStrictFeedStillShowsTheClose(t *testing.T) {
	s := newStage(t, web.Options{}, true, closingDay)
	s.play()
	s.play()
	p := dial(t, s.address)
	p.send(`{"op":"subscribe","sym":"ABC"}`)
	p.expect(`{"event":"snapshot","volume":300}`)
	s.play()
	s.play()
	p.await(`{"event":"imbalance","side":"buy","qty":600}`)
	p.await(`{"event":"close","price":"10.03","volume":1000}`)
	s.play()
	p.await(`{"event":"day","date":null}`)
}

// trading returns a script with a trade in each of so many seconds, between two wait lines.
func trading(seconds int) string {
	var lines strings.Builder
	lines.WriteString("venue plain\nsymbol ABC\n00:00:01 wait\n")
	for i := range seconds {
		at, price := book.Time(1+i)*book.Second, 10*book.Dollar+book.Price(i%7)*book.Cent
		fmt.Fprintf(&lines, "%[1]s buy id=B qty=1 price=%[2]s\n%[1]s sell id=S qty=1 price=%[2]s\n", at, price)
	}
	return lines.String() + "23:00:00 wait\n"
}

func TestALongDaysChartIsMergedIntoLongerBars(t *testing.T) {
	s := newStage(t, web.Options{}, false, trading(3600))
	s.play()
	s.play()
	p := dial(t, s.address)
	p.send(`{"op":"subscribe","sym":"ABC"}`)
	bars := p.expect(`{"bar_seconds":15}`)[0]["bars"].([]any)
	if len(bars) != 241 {
		t.Fatal(len(bars), "bars")
	}
	p.check(bars[1].(map[string]any), `{"time":"00:00:15.000000000","open":"10.00","high":"10.06","low":"10.00","close":"10.00"}`)
	p.check(bars[2].(map[string]any), `{"time":"00:00:30.000000000","open":"10.01","high":"10.06","low":"10.00","close":"10.01"}`)
	p.check(bars[240].(map[string]any), `{"time":"01:00:00.000000000","open":"10.01","high":"10.01","low":"10.01","close":"10.01"}`)
}
