package sandbox

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/cli/client"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/synthetic"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

var abc = market.NameOf("ABC")

// rig is a running sandbox whose clock moves only when the test skips it, so that no test depends on the host's speed.
type rig struct {
	*testmarket.Market
	t     *testing.T
	box   *Sandbox
	feed  *tape
	ended chan error
	log   sharedLog
}

type sharedLog struct {
	mu   sync.Mutex
	text strings.Builder
}

func (l *sharedLog) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *sharedLog) holds(text string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Contains(l.text.String(), text)
}

func at(text string) book.Time {
	t, err := value.ParseTime(text)
	if err != nil {
		panic(err)
	}
	return t
}

func write(t *testing.T, file string) string {
	path := filepath.Join(t.TempDir(), "demo.toml")
	if err := os.WriteFile(path, []byte(strings.Replace(file, `, freeze = "15:56:30"`, "", 1)), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func start(t *testing.T, file string, o Options) *rig {
	t.Helper()
	o.Speed = config.SpeedMin
	box, err := New(write(t, file), o)
	if err != nil {
		t.Fatal(err)
	}
	box.Config.Data = t.TempDir()
	r := &rig{Market: testmarket.Start(t, box.Config), t: t, box: box, ended: make(chan error, 1)}
	ready := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		r.ended <- box.Run(t.Context(), r.Server, slog.New(slog.NewTextHandler(&r.log, nil)), false, func() { close(ready) })
	})
	t.Cleanup(running.Wait)
	select {
	case <-ready:
	case err := <-r.ended:
		t.Fatal(err)
	}
	r.followToday()
	return r
}

func (r *rig) followToday() {
	var err error
	if r.feed, err = newTape(r.Server); err != nil {
		r.t.Fatal(err)
	}
}

// await waits until the feed shows something of ABC.
func (r *rig) await(what string, holds func(*itch.Stock) bool) *itch.Stock {
	r.t.Helper()
	testmarket.Await(r.t, what, func() bool {
		if len(r.ended) > 0 {
			r.t.Fatal("the sandbox ended:", <-r.ended)
		}
		if err := r.feed.Follow(r.t.Context()); err != nil {
			r.t.Fatal(err)
		}
		return r.feed.stock(abc) != nil && holds(r.feed.stock(abc))
	})
	return r.feed.stock(abc)
}

func (r *rig) skip(to book.Time) {
	r.t.Helper()
	if err := r.SkipTo(r.t.Context(), to); err != nil {
		r.t.Fatal(err)
	}
}

// user is ALICE, with all that she has been told.
type user struct {
	*client.Desk
	t       *testing.T
	mu      sync.Mutex
	reports []client.Report
}

func (r *rig) logIn() *user {
	r.t.Helper()
	u, alice := &user{t: r.t}, r.box.Config.Users[0]
	var err error
	u.Desk, err = client.OpenDesk(r.t.Context(), client.Options{Addresses: []string{r.Listen().OUCH}, User: alice.Name, Password: alice.Password},
		func(report client.Report) {
			u.mu.Lock()
			defer u.mu.Unlock()
			u.reports = append(u.reports, report)
		})
	if err != nil {
		r.t.Fatal(err)
	}
	r.t.Cleanup(u.Close)
	return u
}

func (u *user) enter(id string, o book.Order) {
	u.t.Helper()
	if err := u.Send(&market.Command{Kind: market.Enter, Order: o}, id, "ABC"); err != nil {
		u.t.Fatal(err)
	}
	u.filled(id)
}

// filled returns the shares that an order has traded so far.
func (u *user) filled(id string) (shares book.Qty) {
	u.t.Helper()
	if _, err := u.Settle(); err != nil {
		u.t.Fatal(err)
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	for _, r := range u.reports {
		if r.ID == id && r.Event == "rejected" {
			u.t.Fatal(r)
		}
		if r.ID == id && r.Trade != nil {
			shares += r.Qty
		}
	}
	return shares
}

// awaitOrders waits until the traders have so many orders open.
func (r *rig) awaitOrders(least int) {
	r.t.Helper()
	r.await("the traders' orders", func(*itch.Stock) bool { return r.openOrders() >= least })
}

func (r *rig) openOrders() (n int) {
	for i := range book.Broker(traderCount) {
		n += r.OpenOrders(r.t, firstBroker+i)
	}
	return n
}

func hasDepth(s *itch.Stock) bool {
	return len(s.Depth(book.Buy, 0)) >= dealerLevels && len(s.Depth(book.Sell, 0)) >= dealerLevels
}

func TestAMarketOrderAndAMOCOrderFillDayAfterDay(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Start: at("15:45")})
	for day := range 2 {
		r.await("a full book", hasDepth)
		alice := r.logIn()
		alice.enter("MKT", book.Order{Qty: 300, Price: book.Market})
		alice.enter("MOC", book.Order{Qty: 500, Type: book.MOC})
		r.skip(at("15:50"))
		r.await("the traders' on-close orders", func(s *itch.Stock) bool { return s.Imbalance != nil && s.Imbalance.Paired > 500 })
		r.skip(at("16:00"))
		closed := r.await("the close", func(s *itch.Stock) bool { return s.Close != book.NoPrice }).Close
		if mkt, moc := alice.filled("MKT"), alice.filled("MOC"); mkt != 300 || moc != 500 {
			t.Fatalf("day %d: the market order filled %d shares and the MOC order %d", day, mkt, moc)
		}
		if day == 0 {
			r.skip(at("17:00"))
			testmarket.Await(t, "the next day", func() bool {
				date, now, open := r.Today()
				return open && date == 2026_12_21 && now/book.Minute == at("15:45")/book.Minute
			})
			r.followToday()
			r.await("yesterday's close", func(s *itch.Stock) bool { return s.PrevClose == closed })
		}
	}
}

func TestTheTradersReactToTheUser(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Start: at("15:45")})
	alice := r.logIn()
	offer := r.await("a full book", hasDepth).Depth(book.Sell, 1)[0].Price
	alice.enter("SWEEP", book.Order{Qty: 8000, Price: book.Market})
	r.await("bids above the old offer", func(s *itch.Stock) bool { return hasDepth(s) && s.Depth(book.Buy, 1)[0].Price > offer })

	// The price may drift away from either order, but not from both.
	for side, id := range []string{book.Buy: "BID", book.Sell: "ASK"} {
		best := r.await("a full book", hasDepth).Depth(book.Side(side), 1)[0].Price
		alice.enter(id, book.Order{Side: book.Side(side), Qty: 100, Price: best})
	}
	now := at("15:45")
	r.await("a taker for a resting order", func(*itch.Stock) bool {
		now += book.Second / 8
		r.skip(now)
		return alice.filled("BID")+alice.filled("ASK") > 0
	})
}

func TestTheTradersOffsetTheImbalance(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Start: at("15:49")})
	r.logIn().enter("BIG", book.Order{Qty: 100_000, Type: book.MOC})
	r.skip(at("15:50"))
	first := *r.await("the imbalance", func(s *itch.Stock) bool { return s.Imbalance != nil }).Imbalance
	now := at("15:50")
	r.await("a smaller imbalance", func(s *itch.Stock) bool {
		if now < at("15:59") {
			now += book.Second
			r.skip(now)
		}
		return s.Imbalance.Volume < first.Volume*9/10 && s.Imbalance.Paired > first.Paired
	})
}

func TestEveryVenueHasSomeoneToTradeWith(t *testing.T) {
	for _, venue := range []string{"tsx trigger=5", "tsx-2019", "plain", "sse", "xetra"} {
		t.Run(venue, func(t *testing.T) {
			t.Parallel()
			r := start(t, testmarket.File, Options{Venue: venue})
			alice := r.logIn()
			alice.enter("B", book.Order{Qty: 100, Price: r.await("a full book", hasDepth).Depth(book.Sell, 3)[2].Price})
			if r.box.Config.VenueName != venue && r.box.Config.Venue.Trigger != 5_00 || alice.filled("B") != 100 {
				t.Errorf("on %s the order filled %d shares", r.box.Config.VenueName, alice.filled("B"))
			}
		})
	}
}

func TestTheDealerKeepsWithinAPriceBand(t *testing.T) {
	s := &synthetic.Stock{Lot: 100, Grid: book.Canadian, Fair: book.Dollar}
	var sent sentOrders
	d := dealer{prevClose: book.Dollar, band: 3 * book.Cent}
	d.refresh(&synthetic.Crowd{Market: &sent, Random: rand.New(rand.NewPCG(1, 1))}, s)
	if want := (sentOrders{9900, 1_0100, 9800, 1_0200, 9700, 1_0300}); !slices.Equal(sent, want) {
		t.Errorf("it quotes %v", sent)
	}
}

// sentOrders is a market that only notes the prices of orders.
type sentOrders []book.Price

func (s *sentOrders) Send(c market.Command) { *s = append(*s, c.Order.Price) }

func (*sentOrders) Lookup(book.OrderID) (book.Side, book.Price, bool) { return 0, 0, false }

func TestAReloadKeepsTheTradersAndTheFlags(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Venue: "tsx", Start: at("15:00")})
	if notice, err := r.Reload(t.Context()); notice != "" || err != nil {
		t.Fatal(notice, err)
	}
	r.logIn().enter("SWEEP", book.Order{Qty: 8000, Price: book.Market})
	r.await("a book that is full again", func(s *itch.Stock) bool { return s.Volume >= 8000 && hasDepth(s) })
}

func TestStagedExtensions(t *testing.T) {
	for _, scenario := range []Scenario{Extension, FailedExtension} {
		t.Run(string(scenario), func(t *testing.T) {
			t.Parallel()
			r := start(t, testmarket.File, Options{Start: at("15:49"), Scenarios: []Scenario{scenario}})
			r.skip(at("16:00"))
			x := *r.await("the extension", func(s *itch.Stock) bool { return s.Extension != nil }).Extension
			before, volume := r.openOrders(), r.feed.stock(abc).Volume
			for i := 1; scenario == Extension && i <= 8; i++ {
				r.skip(at("16:00") + book.Time(i)*book.Minute)
				r.awaitOrders(before + 2*i)
			}
			r.skip(at("16:10"))
			s := r.await("the close", func(s *itch.Stock) bool { return s.Close != book.NoPrice })
			moved, traded := max(s.Close-x.Reference, x.Reference-s.Close), s.Volume-volume
			if scenario == Extension && (moved > x.Reference*3/100 || traded < x.Volume) ||
				scenario == FailedExtension && (moved > x.Reference/10 || traded > x.Volume/2) {
				t.Errorf("after %+v, %d shares closed at %s", x, traded, s.Close)
			}
		})
	}
}

func TestAStagedHaltComesInTheFreezeAndEndsWithTheDay(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Start: at("15:49"), Scenarios: []Scenario{HaltInFreeze}})
	alice := r.logIn()
	alice.enter("MOC", book.Order{Qty: 500, Type: book.MOC})
	r.skip(at("15:55"))
	r.await("the imbalance period", func(s *itch.Stock) bool { return s.State == market.StateImbalance })
	r.skip(at("15:57"))
	r.await("the halt", func(s *itch.Stock) bool { return s.State == market.StateHalted })
	r.skip(at("16:00"))
	if filled := alice.filled("MOC"); filled != 0 {
		t.Errorf("a halted symbol filled %d shares at the close", filled)
	}
	r.skip(admin.Tomorrow)
	r.followToday()
	r.await("trading", func(s *itch.Stock) bool { return s.State == market.StateContinuous && hasDepth(s) })
}

func TestAStagedGapShowsOnTheLiveFeed(t *testing.T) {
	t.Parallel()
	live, err := itch.Follow(itch.Source{Feed: "127.0.0.1:0"})
	if err != nil {
		t.Fatal(err)
	}
	defer live.Close()
	file := testmarket.File + `feed = { to = "` + live.Addr().String() + `" }`
	r := start(t, file, Options{Scenarios: []Scenario{FeedGap}, faultEvery: 200 * time.Millisecond})
	if err := r.SetSpeed(t.Context(), 60); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), testmarket.Patience)
	defer cancel()
	for {
		_, err := live.Next(ctx)
		if gap, ok := errors.AsType[*itch.GapError](err); ok && gap.First > 1 {
			r.await("a stored feed that is whole", hasDepth)
			return
		} else if err != nil && !ok {
			t.Fatal(err)
		}
	}
}

func TestAStagedDisconnectCutsUsersAndSparesTheTraders(t *testing.T) {
	t.Parallel()
	file := strings.Replace(testmarket.File, `admin = `, `fix = "127.0.0.1:0", admin = `, 1)
	r := start(t, file, Options{Scenarios: []Scenario{Disconnect}, faultEvery: 500 * time.Millisecond})
	alice := r.logIn()
	bob := testmarket.DialFIX(t, r.Listen().FIX, "BOB")
	bob.Send("35=A|98=0|108=30|554=tulip-2")
	for m, err := bob.Receive(); err == nil; m, err = bob.Receive() {
		if !m.Has("35=A") {
			t.Errorf("a dropped connection was told %v", m)
		}
	}
	dropped := func(user string) bool {
		return slices.ContainsFunc(strings.Split(r.Log(), "\n"), func(line string) bool {
			return strings.Contains(line, "user="+user) && strings.Contains(line, "dropped on purpose")
		})
	}
	testmarket.Await(t, "both to be dropped", func() bool { return dropped("ALICE") && dropped("BOB") })
	alice.enter("AGAIN", book.Order{Qty: 100, Price: book.Market})
	if dropped("SIM") || alice.filled("AGAIN") != 100 {
		t.Errorf("after the drop the order filled %d shares:\n%s", alice.filled("AGAIN"), r.Log())
	}
}

func replaying(text string) func() (script.Flow, func(), error) {
	return func() (script.Flow, func(), error) {
		return script.NewReader(strings.NewReader(text), script.Options{Name: "flow.txt"}), func() {}, nil
	}
}

func TestAReplayKeepsItsTimesAndStartsOver(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Start: at("15:00"), Replay: replaying(`
venue tsx
symbol ABC prev_close=20.00 moc=yes
08:00:00 buy  id=B qty=300 price=20.10 broker=1
08:00:01 sell id=S qty=200 price=20.10 broker=2
12:00:00 amend id=B price=20.05
12:00:00 sell id=S2 qty=400 price=20.20 broker=3
15:30:00 cancel id=B
15:40:00 halt ABC
15:41:00 resume ABC
`)})
	for range 2 {
		s := r.await("the morning", func(s *itch.Stock) bool { return len(s.Depth(book.Sell, 0)) == 1 && s.Volume == 200 })
		opening, bids := s.Tape()[0], s.Depth(book.Buy, 0)
		if r.box.Config.VenueName != "tsx" || opening.Type != 'Q' || opening.Time != market.Opening || len(bids) != 1 || bids[0].Price != 20_0500 {
			t.Fatalf("on %s the opening was %+v, and the bids are %v", r.box.Config.VenueName, opening, bids)
		}
		testmarket.Await(t, "the start", func() bool { _, now, _ := r.Today(); return now >= at("15:00") })
		alice := r.logIn()
		if alice.enter("B", book.Order{Qty: 100, Price: book.Market}); alice.filled("B") != 100 {
			t.Error("the user could not trade with the file")
		}
		r.skip(at("15:40"))
		r.await("the cancel and the halt", func(s *itch.Stock) bool { return len(s.Depth(book.Buy, 0)) == 0 && s.State == market.StateHalted })
		r.skip(at("15:41"))
		r.await("the resumption", func(s *itch.Stock) bool { return s.State == market.StateContinuous })
		r.skip(admin.Tomorrow)
		r.followToday()
	}
}

// Databento's files use an id again whenever an order changes its price.
func TestAReplayMayUseAnIDAgain(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Start: at("10:02"), Replay: replaying(`
symbol ABC prev_close=10
10:00 buy id=B qty=100 price=9.90
10:00 cancel id=B
10:00 buy id=B qty=300 price=9.95
10:01 amend id=B qty=200
10:01 sell id=LAST qty=100 price=11
`)})
	s := r.await("the last order", func(s *itch.Stock) bool { return len(s.Depth(book.Sell, 0)) == 1 })
	if bids := s.Depth(book.Buy, 0); len(bids) != 1 || bids[0].Shares != 200 {
		t.Errorf("the bids are %v", bids)
	}
}

func TestAReplayLogsWhatIsRejected(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Start: at("10:01"), Replay: replaying(`
symbol ABC prev_close=10
symbol XYZ
10:00 buy id=TICK sym=ABC qty=100 price=10.0001
10:00 buy id=LOWER sym=abc qty=100 price=10
10:00 cancel id=NONE
`)})
	for _, want := range []string{
		`sym=XYZ advice="give the symbol a previous close`, `sym=abc advice="names are case-sensitive`,
		"id=TICK reason=", "id=LOWER reason=unknown_symbol", "id=NONE reason=unknown_order",
	} {
		testmarket.Await(t, want, func() bool { return r.log.holds(want) })
	}
}

func TestABadLineOfAReplayIsNamed(t *testing.T) {
	t.Parallel()
	r := start(t, testmarket.File, Options{Replay: replaying("symbol ABC prev_close=10\n11:00 buy id=B qty=100 price=9\n11:01 buy id=C qty=many\n")})
	r.skip(at("11:00"))
	if err := <-r.ended; !errors.As(err, new(*script.Error)) || !strings.HasPrefix(err.Error(), "flow.txt:3: ") {
		t.Error(err)
	}
}

func TestWhatCannotBePlayedIsRefused(t *testing.T) {
	for want, o := range map[string]Options{
		"--venue: ":                         {Venue: "nyse"},
		"closes in one way only":            {Scenarios: []Scenario{Extension, HaltInFreeze}},
		"Market-on-Close facility":          {Scenarios: []Scenario{Extension}, Venue: "xetra"},
		"a venue with a freeze":             {Scenarios: []Scenario{HaltInFreeze}, Venue: "tsx-2019"},
		"before the imbalance period, at 1": {Scenarios: []Scenario{FailedExtension}, Start: at("15:50")},
		"cannot go with --replay":           {Scenarios: []Scenario{Extension}, Replay: replaying("symbol ABC prev_close=10\n")},
		"no feed.to":                        {Scenarios: []Scenario{FeedGap}},
		"flow.txt:1: ":                      {Replay: replaying("nonsense\n")},
	} {
		if _, err := New(write(t, testmarket.File), o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := New(write(t, strings.Replace(testmarket.File, "BOB", "sim2", 1)), Options{}); err == nil || !strings.Contains(err.Error(), "user SIM2") {
		t.Error("a user with a trader's name:", err)
	}
}

func TestTheVenueFlagMeansWhatItDoesToRun(t *testing.T) {
	if name, rules := splitVenue("tsx trigger=5 trigger=7"); name != "tsx" || len(rules) != 1 || rules["trigger"] != "7" {
		t.Errorf("a repeated override gave %q and %v", name, rules)
	}
	if name, rules := splitVenue("/my dir=1/v.toml"); name != "/my dir=1/v.toml" || len(rules) != 0 {
		t.Errorf("a path with a space and an equals sign gave %q and %v", name, rules)
	}
}
