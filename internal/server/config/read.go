package config

import (
	"maps"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/tomlfile"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/market"
)

// The widths of names. SoupBinTCP's login fixes the first two.
const (
	userNameMax = 6
	passwordMax = 10
	compIDMax   = 32
)

var broker = between(1, book.MaxBroker)

func (c *Config) read(top *tomlfile.Table) {
	c.readVenue(top)
	durability := "sync"
	tomlfile.Read(top, "durability", &durability, oneOf("sync", "write"))
	if durability == "write" {
		c.Durability = Write
	}
	tomlfile.Read(top, "data", &c.Data, top.Path)
	c.readCalendar(top.Table("calendar"), top.Tables("early_close"))
	c.readClock(top.Table("clock"))
	c.readListen(top.Table("listen"))
	c.readFeed(top.Table("feed"))
	c.readPartition(top.Table("partition"))
	c.readSymbols(top.Tables("symbol"))
	c.readUsers(top.Tables("user"), readLimits(top.Table("limits"), defaultLimits))
	c.Admin.Token = readSecret(top.Table("admin"), "token")
	fix := top.Table("fix")
	tomlfile.Read(fix, "comp_id", &c.FIX.CompID, word(compIDMax))
	c.FIX.Currency = c.Venue.FullModel().Currency.String()
	tomlfile.Read(fix, "currency", &c.FIX.Currency, word(len("CAD")))
	c.Web.Origins = tomlfile.ReadList(top.Table("web"), "origins", webOrigin)
	c.readSizes(top.Table("capacity"), top.Table("journal"))
	c.readThreads(top.Tables("thread"))
	if cluster := top.Table("cluster"); top.Has("cluster") {
		c.readCluster(cluster)
	}
}

func (c *Config) readVenue(top *tomlfile.Table) {
	tomlfile.Read(top, "venue", &c.Venue, func(name string) (market.Venue, error) {
		dir, err := top.Path(".")
		if err != nil {
			return market.Venue{}, err
		}
		return venue.Find(name, dir)
	})
	c.VenueName = venue.Format(c.Venue)
	rules := top.Table("rules")
	for _, key := range slices.Sorted(maps.Keys(rules.Values)) {
		var value string
		tomlfile.Read(rules, key, &value, anyText)
		if err := venue.Override(&c.Venue, key, value); err != nil {
			rules.Fail(key, "%v", err)
		}
	}
	if err := c.Venue.Validate(); err != nil {
		rules.Fail("", "%v", err)
	}
	c.Calendar.fullDayClose = c.Venue.Plan(0, 0, 0).Close
	c.Clock.Zone, _ = zone(c.Venue.FullModel().Zone.String()) // Reading the venue has checked it.
}

func (c *Config) readCalendar(t *tomlfile.Table, earlyCloses []*tomlfile.Table) {
	if weekend := tomlfile.ReadList(t, "weekend", weekday); t.Has("weekend") {
		c.Calendar.weekend = [7]bool{}
		for _, day := range weekend {
			c.Calendar.weekend[day] = true
		}
		if !slices.Contains(c.Calendar.weekend[:], false) {
			t.Fail("weekend", "the weekend leaves no day to trade")
		}
	}
	c.Calendar.holidays = map[book.Date]bool{}
	for _, date := range tomlfile.ReadList(t, "holidays", value.ParseDate) {
		c.Calendar.holidays[date] = true
	}
	c.Calendar.earlyCloses = map[book.Date]book.Time{}
	for _, t := range earlyCloses {
		day := market.Day{Close: 13 * book.Hour}
		t.Require("date")
		tomlfile.Read(t, "date", &day.Date, value.ParseDate)
		tomlfile.Read(t, "close", &day.Close, value.ParseTime)
		if err := c.Venue.ValidateDay(day); err != nil {
			t.Fail("close", "%v", err)
		}
		if _, twice := c.Calendar.earlyCloses[day.Date]; twice || !c.Calendar.Trades(day.Date) {
			t.Fail("date", "%s is not a trading day, or has an early close already", day.Date)
		}
		c.Calendar.earlyCloses[day.Date] = day.Close
	}
}

func (c *Config) readClock(t *tomlfile.Table) {
	clock := &c.Clock
	tomlfile.Read(t, "zone", &clock.Zone, zone)
	tomlfile.Read(t, "start", &clock.Start, value.ParseTime)
	tomlfile.Read(t, "speed", &clock.Speed, ParseSpeed)
	tomlfile.Read(t, "date", &clock.Date, value.ParseDate)
	tomlfile.Read(t, "freeze", &clock.Freeze, value.ParseTime)
	clock.Simulated = t.Has("start")
	clock.Seed, clock.Seeded = readSeed(t)
	if !clock.Simulated && (clock.Speed != 1 || clock.Date != 0) {
		t.Fail("", "speed and date are for a test market: give it a start, or leave them out for the wall clock")
	}
	if err := c.Venue.ValidateDay(market.Day{Close: c.Calendar.fullDayClose, Freeze: clock.Freeze}); err != nil {
		t.Fail("freeze", "%v", err)
	}
}

// readSeed reads a number that a live market must keep secret, and so can be given in the ways of one.
func readSeed(t *tomlfile.Table) (seed uint64, given bool) {
	if number, ok := t.Values["seed"].(int64); ok {
		t.Values["seed"] = strconv.FormatInt(number, 10)
	}
	secret := readSecret(t, "seed")
	seed, err := strconv.ParseUint(secret.Reveal(), 10, 64)
	if secret.IsSet() && err != nil {
		t.Fail("seed", "the seed must be a whole number from 0 to %d", uint64(math.MaxUint64))
	}
	return seed, secret.IsSet()
}

func (c *Config) readListen(t *tomlfile.Table) {
	tomlfile.Read(t, "rerequest", &c.Listen.Rerequest, Address) // UDP, so it may share its port with one of the others
	taken := map[string]string{}
	for _, listener := range []struct {
		key     string
		address *string
	}{
		{"ouch", &c.Listen.OUCH}, {"fix", &c.Listen.FIX}, {"snapshot", &c.Listen.Snapshot}, {"admin", &c.Listen.Admin},
		{"web", &c.Listen.Web},
	} {
		tomlfile.Read(t, listener.key, listener.address, Address)
		address := *listener.address
		if other, ok := taken[address]; ok && address != "" && !strings.HasSuffix(address, ":0") {
			t.Fail(listener.key, "%s and %s cannot both listen on %s", other, listener.key, address)
		}
		taken[address] = listener.key
	}
}

func (c *Config) readFeed(t *tomlfile.Table) {
	tomlfile.Read(t, "to", &c.Feed.To, destination)
	tomlfile.Read(t, "interface", &c.Feed.Interface, word(64))
	tomlfile.Read(t, "ttl", &c.Feed.TTL, between(0, 255))
	tomlfile.Read(t, "strict_itch", &c.Feed.Strict, flag)
}

func (c *Config) readPartition(t *tomlfile.Table) {
	tomlfile.Read(t, "name", &c.Partition.Name, word(16))
	tomlfile.Read(t, "number", &c.Partition.Number, between(1, 99))
}

func (c *Config) readSymbols(tables []*tomlfile.Table) {
	seen := map[string]bool{}
	for _, t := range tables {
		var s Symbol
		var name string
		t.Require("name")
		tomlfile.Read(t, "name", &name, word(len(s.Name)))
		tomlfile.Read(t, "prev_close", &s.PrevClose, price)
		tomlfile.Read(t, "moc", &s.Eligible, flag)
		tomlfile.Read(t, "market_maker", &s.MarketMaker, broker)
		tomlfile.Read(t, "gmf", &s.Guarantee, between(0, book.MaxQty))
		tomlfile.Read(t, "participation", &s.Participation, between[int32](0, 40))
		tomlfile.Read(t, "tick", &s.Tick, price)
		tomlfile.Read(t, "lot", &s.Lot, between(1, book.MaxQty))
		tomlfile.Read(t, "partition", &s.Partition, word(16))
		s.Name = market.NameOf(name)
		switch {
		case seen[name]:
			t.Fail("name", "the symbol %s is listed twice", name)
		case len(c.Symbols) == math.MaxUint16:
			t.Fail("", "a market holds at most %d symbols", math.MaxUint16)
		case s.Tick > 100*book.Dollar:
			t.Fail("tick", "tick: the largest is $100")
		case s.Partition != "" && c.Partition.Name == "":
			t.Fail("partition", "the symbol names a partition, so give this server's own: name under [partition]")
		case !c.Venue.Plain && (s.Partition == "" || s.Partition == c.Partition.Name):
			t.Require("prev_close")
		}
		seen[name] = true
		c.Symbols = append(c.Symbols, s)
	}
}

func (c *Config) readUsers(tables []*tomlfile.Table, limits Limits) {
	names, compIDs := map[string]bool{}, map[string]bool{}
	for _, t := range tables {
		var name string
		t.Require("name", "broker")
		tomlfile.Read(t, "name", &name, word(userNameMax))
		u := NewUser(name, readSecret(t, "password"), 0)
		tomlfile.Read(t, "broker", &u.Broker, broker)
		tomlfile.Read(t, "cancel_on_disconnect", &u.CancelOnDisconnect, flag)
		tomlfile.Read(t, "comp_id", &u.CompID, word(compIDMax))
		tomlfile.Read(t, "fix_strict", &u.FIXStrict, flag)
		tomlfile.Read(t, "drop_copy", &u.DropCopy, flag)
		u.Limits = readLimits(t, limits)
		switch compID := strings.ToUpper(u.CompID); {
		case !u.Password.IsSet():
			t.Fail("", "this user needs a password, password_env or password_file")
		case !isWord(u.Password.Reveal(), passwordMax):
			t.Fail("password", "a SoupBinTCP login holds a password of 1 to %d printable ASCII characters with no space", passwordMax)
		case names[u.Name]:
			t.Fail("name", "there are two users named %s; case does not count", u.Name)
		case compIDs[compID]:
			t.Fail("comp_id", "two users have the FIX identity %s", u.CompID)
		default:
			names[u.Name], compIDs[compID] = true, true
		}
		c.Users = append(c.Users, u)
	}
}

func readLimits(t *tomlfile.Table, limits Limits) Limits {
	tomlfile.Read(t, "max_order_qty", &limits.OrderQty, between(1, book.MaxQty))
	tomlfile.Read(t, "max_order_value", &limits.OrderValue, dollars)
	tomlfile.Read(t, "max_open_orders", &limits.OpenOrders, between(1, math.MaxInt32))
	tomlfile.Read(t, "max_message_rate", &limits.MessageRate, between(1, 1_000_000_000))
	return limits
}

func (c *Config) readSizes(capacity, journal *tomlfile.Table) {
	tomlfile.Read(capacity, "orders", &c.Capacity.Orders, between(1, book.HighestMaxOrders))
	tomlfile.Read(capacity, "connections", &c.Capacity.Connections, between(1, 1<<16))
	tomlfile.Read(capacity, "ring_kib", &c.Capacity.Ring, between(16, 1<<20))
	c.Capacity.Ring <<= 10
	tomlfile.Read(journal, "segment_mib", &c.Journal.SegmentBytes, between[int64](1, 256))
	c.Journal.SegmentBytes <<= 20
	tomlfile.Read(journal, "keep_days", &c.Journal.KeepDays, between(0, KeepDaysMax))
	tomlfile.Read(journal, "snapshot_every", &c.Journal.SnapshotEvery, between[uint64](1, math.MaxInt64))
}

func (c *Config) readThreads(tables []*tomlfile.Table) {
	for _, t := range tables {
		thread := Thread{CPU: -1, Stages: tomlfile.ReadList(t, "stages", word(32))}
		tomlfile.Read(t, "cpu", &thread.CPU, between(-1, 1023))
		tomlfile.Read(t, "idle", &thread.Idle, oneOf("spin", "yield", "park"))
		if len(thread.Stages) == 0 {
			t.Fail("stages", "this thread needs a list of stages")
		}
		c.Threads = append(c.Threads, thread)
	}
}

func (c *Config) readCluster(t *tomlfile.Table) {
	t.Require("id", "peers")
	cluster := &Cluster{Peers: tomlfile.ReadList(t, "peers", destination), Secret: readSecret(t, "secret")}
	switch n := len(cluster.Peers); {
	case n != 3 && n != 5:
		t.Fail("peers", "a cluster has three or five peers, not %d", n)
	case len(slices.Compact(slices.Sorted(slices.Values(cluster.Peers)))) != n:
		t.Fail("peers", "two peers have the same address")
	case !cluster.Secret.IsSet():
		t.Fail("", "the cluster needs a secret, secret_env or secret_file")
	}
	tomlfile.Read(t, "id", &cluster.ID, between(1, len(cluster.Peers)))
	tomlfile.Read(t, "heartbeat", &cluster.Heartbeat, span)
	tomlfile.Read(t, "election", &cluster.Election, span)
	c.Cluster = cluster
}

// readSecret reads key, key_env or key_file.
func readSecret(t *tomlfile.Table, key string) Secret {
	var secret Secret
	for _, form := range []string{key, key + "_env", key + "_file"} {
		value, present := t.Get(form)
		given, isText := value.(string)
		switch {
		case !present:
		case !isText || given == "":
			t.Fail(form, `%s must be text in "quotes", and not empty`, form)
		case secret.IsSet():
			t.Fail(form, "give only one of %[1]s, %[1]s_env and %[1]s_file", key)
		case form == key:
			secret = NewSecret(given)
		case form == key+"_env":
			secret = NewSecret(strings.TrimSpace(os.Getenv(given)))
			if !secret.IsSet() {
				t.Fail(form, "%s: the environment variable %s is not set", form, text.Quote(given))
			}
		default:
			path, err := t.Path(given)
			if err == nil {
				secret, err = ReadSecret(path)
			}
			if err != nil {
				t.Fail(form, "%s: %v", form, err)
			}
		}
	}
	return secret
}
