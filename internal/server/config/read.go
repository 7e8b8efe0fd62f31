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

func (c *Config) read(top *table) {
	c.readVenue(top)
	durability := "sync"
	if read(top, "durability", &durability, oneOf("sync", "write")); durability == "write" {
		c.Durability = Write
	}
	read(top, "data", &c.Data, top.file.path)
	c.readCalendar(top.table("calendar"), top.tables("early_close"))
	c.readClock(top.table("clock"))
	c.readListen(top.table("listen"))
	c.readFeed(top.table("feed"))
	c.readPartition(top.table("partition"))
	c.readSymbols(top.tables("symbol"))
	c.readUsers(top.tables("user"), readLimits(top.table("limits"), defaultLimits))
	c.Admin.Token = readSecret(top.table("admin"), "token")
	fix := top.table("fix")
	read(fix, "comp_id", &c.FIX.CompID, word(compIDMax))
	if !c.Venue.Plain {
		c.FIX.Currency = "CAD"
	}
	read(fix, "currency", &c.FIX.Currency, word(len("CAD")))
	c.readSizes(top.table("capacity"), top.table("journal"))
	c.readThreads(top.tables("thread"))
	if cluster := top.table("cluster"); top.has("cluster") {
		c.readCluster(cluster)
	}
}

func (c *Config) readVenue(top *table) {
	read(top, "venue", &c.VenueName, oneOf(venue.Names()...))
	c.Venue, _ = market.VenueNamed(c.VenueName)
	rules := top.table("rules")
	for _, key := range slices.Sorted(maps.Keys(rules.values)) {
		var value string
		read(rules, key, &value, anyText)
		if err := venue.Override(&c.Venue, key, value); err != nil {
			rules.fail(key, "%v", err)
		}
	}
	if err := c.Venue.Validate(); err != nil {
		rules.fail("", "%v", err)
	}
}

func (c *Config) readCalendar(t *table, earlyCloses []*table) {
	if weekend := readList(t, "weekend", weekday); t.has("weekend") {
		c.Calendar.weekend = [7]bool{}
		for _, day := range weekend {
			c.Calendar.weekend[day] = true
		}
		if !slices.Contains(c.Calendar.weekend[:], false) {
			t.fail("weekend", "the weekend leaves no day to trade")
		}
	}
	c.Calendar.holidays = map[book.Date]bool{}
	for _, date := range readList(t, "holidays", value.ParseDate) {
		c.Calendar.holidays[date] = true
	}
	c.Calendar.earlyCloses = map[book.Date]book.Time{}
	for _, t := range earlyCloses {
		day := market.Day{Close: 13 * book.Hour}
		t.require("date")
		read(t, "date", &day.Date, value.ParseDate)
		read(t, "close", &day.Close, value.ParseTime)
		if err := c.Venue.ValidateDay(day); err != nil {
			t.fail("close", "%v", err)
		}
		if _, twice := c.Calendar.earlyCloses[day.Date]; twice || !c.Calendar.Trades(day.Date) {
			t.fail("date", "%s is not a trading day, or has an early close already", day.Date)
		}
		c.Calendar.earlyCloses[day.Date] = day.Close
	}
}

func (c *Config) readClock(t *table) {
	clock := &c.Clock
	read(t, "zone", &clock.Zone, zone)
	read(t, "start", &clock.Start, value.ParseTime)
	read(t, "speed", &clock.Speed, speed)
	read(t, "date", &clock.Date, value.ParseDate)
	read(t, "freeze", &clock.Freeze, value.ParseTime)
	clock.Simulated = t.has("start")
	clock.Seed, clock.Seeded = readSeed(t)
	if !clock.Simulated && (clock.Speed != 1 || clock.Date != 0) {
		t.fail("", "speed and date are for a test market: give it a start, or leave them out for the wall clock")
	}
	if err := c.Venue.ValidateDay(market.Day{Close: market.FullDayClose, Freeze: clock.Freeze}); err != nil {
		t.fail("freeze", "%v", err)
	}
}

// readSeed reads a number that a live market must keep secret, and so can be given in the ways of one.
func readSeed(t *table) (seed uint64, given bool) {
	if number, ok := t.values["seed"].(int64); ok {
		t.values["seed"] = strconv.FormatInt(number, 10)
	}
	secret := readSecret(t, "seed")
	seed, err := strconv.ParseUint(secret.Reveal(), 10, 64)
	if secret.IsSet() && err != nil {
		t.fail("seed", "the seed must be a whole number from 0 to %d", uint64(math.MaxUint64))
	}
	return seed, secret.IsSet()
}

func (c *Config) readListen(t *table) {
	read(t, "rerequest", &c.Listen.Rerequest, Address) // UDP, so it may share its port with one of the others
	taken := map[string]string{}
	for _, listener := range []struct {
		key     string
		address *string
	}{{"ouch", &c.Listen.OUCH}, {"fix", &c.Listen.FIX}, {"snapshot", &c.Listen.Snapshot}, {"admin", &c.Listen.Admin}} {
		read(t, listener.key, listener.address, Address)
		address := *listener.address
		if other, ok := taken[address]; ok && address != "" && !strings.HasSuffix(address, ":0") {
			t.fail(listener.key, "%s and %s cannot both listen on %s", other, listener.key, address)
		}
		taken[address] = listener.key
	}
}

func (c *Config) readFeed(t *table) {
	read(t, "to", &c.Feed.To, destination)
	read(t, "interface", &c.Feed.Interface, word(64))
	read(t, "ttl", &c.Feed.TTL, between(0, 255))
	read(t, "strict_itch", &c.Feed.Strict, flag)
}

func (c *Config) readPartition(t *table) {
	read(t, "name", &c.Partition.Name, word(16))
	read(t, "number", &c.Partition.Number, between(1, 99))
}

func (c *Config) readSymbols(tables []*table) {
	seen := map[string]bool{}
	for _, t := range tables {
		var s Symbol
		var name string
		t.require("name")
		read(t, "name", &name, word(len(s.Name)))
		read(t, "prev_close", &s.PrevClose, price)
		read(t, "moc", &s.Eligible, flag)
		read(t, "market_maker", &s.MarketMaker, broker)
		read(t, "gmf", &s.Guarantee, between(0, book.MaxQty))
		read(t, "participation", &s.Participation, between[int32](0, 40))
		read(t, "tick", &s.Tick, price)
		read(t, "lot", &s.Lot, between(1, book.MaxQty))
		read(t, "partition", &s.Partition, word(16))
		s.Name = market.NameOf(name)
		switch {
		case seen[name]:
			t.fail("name", "the symbol %s is listed twice", name)
		case len(c.Symbols) == math.MaxUint16:
			t.fail("", "a market holds at most %d symbols", math.MaxUint16)
		case s.Tick > 100*book.Dollar:
			t.fail("tick", "tick: the largest is $100")
		case s.Partition != "" && c.Partition.Name == "":
			t.fail("partition", "the symbol names a partition, so give this server's own: name under [partition]")
		case !c.Venue.Plain && (s.Partition == "" || s.Partition == c.Partition.Name):
			t.require("prev_close")
		}
		seen[name] = true
		c.Symbols = append(c.Symbols, s)
	}
}

func (c *Config) readUsers(tables []*table, limits Limits) {
	names, compIDs := map[string]bool{}, map[string]bool{}
	for _, t := range tables {
		var name string
		t.require("name", "broker")
		read(t, "name", &name, word(userNameMax))
		u := NewUser(name, readSecret(t, "password"), 0)
		read(t, "broker", &u.Broker, broker)
		read(t, "cancel_on_disconnect", &u.CancelOnDisconnect, flag)
		read(t, "comp_id", &u.CompID, word(compIDMax))
		read(t, "fix_strict", &u.FIXStrict, flag)
		read(t, "drop_copy", &u.DropCopy, flag)
		u.Limits = readLimits(t, limits)
		switch compID := strings.ToUpper(u.CompID); {
		case !u.Password.IsSet():
			t.fail("", "this user needs a password, password_env or password_file")
		case !isWord(u.Password.Reveal(), passwordMax):
			t.fail("password", "a SoupBinTCP login holds a password of 1 to %d printable ASCII characters with no space", passwordMax)
		case names[u.Name]:
			t.fail("name", "there are two users named %s; case does not count", u.Name)
		case compIDs[compID]:
			t.fail("comp_id", "two users have the FIX identity %s", u.CompID)
		default:
			names[u.Name], compIDs[compID] = true, true
		}
		c.Users = append(c.Users, u)
	}
}

func readLimits(t *table, limits Limits) Limits {
	read(t, "max_order_qty", &limits.OrderQty, between(1, book.MaxQty))
	read(t, "max_order_value", &limits.OrderValue, dollars)
	read(t, "max_open_orders", &limits.OpenOrders, between(1, math.MaxInt32))
	read(t, "max_message_rate", &limits.MessageRate, between(1, 1_000_000_000))
	return limits
}

func (c *Config) readSizes(capacity, journal *table) {
	read(capacity, "orders", &c.Capacity.Orders, between(1, book.HighestMaxOrders))
	read(capacity, "connections", &c.Capacity.Connections, between(1, 1<<16))
	read(capacity, "ring_kib", &c.Capacity.Ring, between(16, 1<<20))
	c.Capacity.Ring <<= 10
	read(journal, "segment_mib", &c.Journal.SegmentBytes, between[int64](1, 256))
	c.Journal.SegmentBytes <<= 20
	read(journal, "keep_days", &c.Journal.KeepDays, between(0, KeepDaysMax))
	read(journal, "snapshot_every", &c.Journal.SnapshotEvery, between[uint64](1, math.MaxInt64))
}

func (c *Config) readThreads(tables []*table) {
	for _, t := range tables {
		thread := Thread{CPU: -1, Stages: readList(t, "stages", word(32))}
		read(t, "cpu", &thread.CPU, between(-1, 1023))
		read(t, "idle", &thread.Idle, oneOf("spin", "yield", "park"))
		if len(thread.Stages) == 0 {
			t.fail("stages", "this thread needs a list of stages")
		}
		c.Threads = append(c.Threads, thread)
	}
}

func (c *Config) readCluster(t *table) {
	t.require("id", "peers")
	cluster := &Cluster{Peers: readList(t, "peers", destination), Secret: readSecret(t, "secret")}
	switch n := len(cluster.Peers); {
	case n != 3 && n != 5:
		t.fail("peers", "a cluster has three or five peers, not %d", n)
	case len(slices.Compact(slices.Sorted(slices.Values(cluster.Peers)))) != n:
		t.fail("peers", "two peers have the same address")
	case !cluster.Secret.IsSet():
		t.fail("", "the cluster needs a secret, secret_env or secret_file")
	}
	read(t, "id", &cluster.ID, between(1, len(cluster.Peers)))
	read(t, "heartbeat", &cluster.Heartbeat, span)
	read(t, "election", &cluster.Election, span)
	c.Cluster = cluster
}

// readSecret reads key, key_env or key_file.
func readSecret(t *table, key string) Secret {
	var secret Secret
	for _, form := range []string{key, key + "_env", key + "_file"} {
		value, present := t.get(form)
		given, isText := value.(string)
		switch {
		case !present:
		case !isText || given == "":
			t.fail(form, `%s must be text in "quotes", and not empty`, form)
		case secret.IsSet():
			t.fail(form, "give only one of %[1]s, %[1]s_env and %[1]s_file", key)
		case form == key:
			secret = NewSecret(given)
		case form == key+"_env":
			if secret = NewSecret(strings.TrimSpace(os.Getenv(given))); !secret.IsSet() {
				t.fail(form, "%s: the environment variable %s is not set", form, text.Quote(given))
			}
		default:
			path, err := t.file.path(given)
			if err == nil {
				secret, err = ReadSecret(path)
			}
			if err != nil {
				t.fail(form, "%s: %v", form, err)
			}
		}
	}
	return secret
}
