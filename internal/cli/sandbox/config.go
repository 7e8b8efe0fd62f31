package sandbox

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/tomlfile"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/format/venue"
	"github.com/lastcall/lastcall/internal/server/config"
)

// The traders are the users SIM1, SIM2 and so on, of the brokers 81, 82 and so on.
const (
	traderCount             = 4
	firstBroker book.Broker = 81
)

// New reads a market's configuration, and adds to it the traders and what the options change. The file stays as it is.
func New(path string, o Options) (*Sandbox, error) {
	if _, err := venue.Parse(cmp.Or(o.Venue, "cse")); err != nil {
		return nil, fmt.Errorf("--venue: %w", err)
	}
	file, err := config.Load(path)
	if err != nil {
		return nil, err
	}
	s := &Sandbox{Options: o}
	s.Start, s.Speed = cmp.Or(o.Start, file.Clock.Start), cmp.Or(o.Speed, file.Clock.Speed)
	switch {
	case file.Cluster != nil:
		return nil, fmt.Errorf("%s has a [cluster], and a sandbox is a single node", path)
	case file.Listen.OUCH == "":
		return nil, fmt.Errorf("%s has no listen.ouch, by which the traders come in", path)
	case file.Feed.Strict && o.Replay == nil:
		return nil, fmt.Errorf("%s has feed.strict_itch, which leaves out the states that the traders go by", path)
	case !file.Clock.Simulated && o.Start == 0:
		return nil, fmt.Errorf("%s has no clock.start: give one, or --start", path)
	}
	for i := range traderCount {
		trader := config.NewUser("SIM"+strconv.Itoa(i+1), config.RandomSecret(10), firstBroker+book.Broker(i))
		if slices.ContainsFunc(file.Users, func(u config.User) bool { return u.Name == trader.Name || u.Broker == trader.Broker }) {
			return nil, fmt.Errorf("%s has a user %s or one of broker %d, and the sandbox needs both for a trader", path, trader.Name, trader.Broker)
		}
		s.traders = append(s.traders, trader)
	}
	if o.Replay != nil {
		own, err := s.replay.start(o.Replay)
		if err != nil {
			return nil, err
		}
		s.replay.stop()
		s.Venue = cmp.Or(o.Venue, own)
		if s.Venue == "" {
			return nil, errors.New("the flow of --replay has a venue of its own: name that venue's file with --venue")
		}
	}
	if s.Config, err = config.LoadEdited(path, s.edit); err != nil {
		return nil, err
	}
	return s, s.checkScenarios()
}

// IsTrader reports whether a user is one of the sandbox's own.
func (s *Sandbox) IsTrader(name string) bool {
	return slices.ContainsFunc(s.traders, func(t config.User) bool { return t.Name == name })
}

// edit changes the values of a file that is known to be valid, or on a reload at least to be TOML.
func (s *Sandbox) edit(top *tomlfile.Table) {
	clock := tableIn(top, "clock")
	clock["start"], clock["speed"] = value.FormatTime(s.Start), float64(config.SpeedMin)
	if s.Replay != nil { // The flow lists the symbols, and its early hours are played before the start.
		clock["start"] = "00:00:00"
		delete(top.Values, "symbol")
		if !top.Has("durability") { // To keep its order, a flow waits for answers, and a sync for each would hold it back.
			top.Values["durability"] = "write"
		}
	}
	if !slices.ContainsFunc([]string{"seed", "seed_file", "seed_env"}, func(key string) bool { return clock[key] != nil }) {
		clock["seed"] = strconv.FormatUint(s.Seed, 10)
	}
	if listen := tableIn(top, "listen"); listen["web"] == nil {
		// Whoever has moved the demo market's ports may be running several, so the web listener then takes a free one.
		listen["web"] = "127.0.0.1:0"
		if listen["ouch"] == "127.0.0.1:9001" {
			listen["web"] = "127.0.0.1:9007"
		}
	}
	if s.Venue != "" {
		top.Values["venue"], top.Values["rules"] = splitVenue(s.Venue)
	}

	var users []any
	switch listed := top.Values["user"].(type) {
	case []map[string]any:
		for _, user := range listed {
			users = append(users, user)
		}
	case []any:
		users = listed
	case nil:
	default:
		return // Reading the file says what is wrong.
	}
	for _, t := range s.traders {
		users = append(users, map[string]any{
			"name": t.Name, "password": t.Password.Reveal(), "broker": int64(t.Broker), "cancel_on_disconnect": true,
		})
	}
	top.Values["user"] = users
}

// tableIn returns the values of a table, which it adds if there is none.
func tableIn(top *tomlfile.Table, name string) map[string]any {
	if !top.Has(name) {
		top.Values[name] = map[string]any{}
	}
	values, ok := top.Values[name].(map[string]any)
	if !ok {
		return map[string]any{} // Reading the file says what is wrong.
	}
	return values
}

// splitVenue turns "tsx trigger=5" into a configuration's venue and its [rules].
func splitVenue(flag string) (name string, rules map[string]any) {
	name, overrides := venue.Split(flag)
	rules = map[string]any{}
	for override := range strings.FieldsSeq(overrides) {
		key, given, _ := strings.Cut(override, "=")
		rules[key] = given
	}
	// A flag's path starts from the working directory, and the configuration's from its own.
	if absolute, err := filepath.Abs(name); err == nil && venue.IsFile(name) {
		name = absolute
	}
	return name, rules
}
