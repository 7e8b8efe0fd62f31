package engine

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"testing"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

func upTo(v market.RulesVersion) func() market.RulesVersion {
	return func() market.RulesVersion { return v }
}

func nextDay(date book.Date) *market.Command {
	return new(market.StartDay(market.CSE().Plan(date, 0, 1)))
}

// reopened returns the log as its next leader finds it.
func (l *replicatedLog) reopened() *replicatedLog {
	next := l.follower()
	next.leads, next.commitsAll = true, true
	return next
}

func (k *keeper) rules() []market.RulesVersion {
	var versions []market.RulesVersion
	for _, r := range k.records {
		versions = append(versions, r.Rules)
	}
	return versions
}

func TestNewerRulesWaitForANewDayAndForTheHost(t *testing.T) {
	log := leaderLog()
	feed(t, newEngine(t, Config{Log: log, Rules: upTo(market.Rules1)}), nextDay(2026_12_16), new(listing(1)))

	var out keeper
	allowed := market.Rules1
	log = log.reopened()
	e := newEngine(t, Config{Log: log, Sinks: out.sinks(), Rules: func() market.RulesVersion { return allowed }})
	feed(t, e, nextDay(2026_12_17))
	allowed = market.Rules2
	feed(t, e, limit(1, book.Buy, book.Dollar), nextDay(2026_12_18), limit(2, book.Buy, book.Dollar))
	allowed = market.Rules1
	feed(t, e, nextDay(2026_12_21), limit(3, book.Buy, book.Dollar))
	want := []market.RulesVersion{1, 1, 1, 1, 1, 2, 2, 2}
	if !slices.Equal(out.rules(), want) {
		t.Errorf("the records are under the rules %v, want %v", out.rules(), want)
	}

	replica, err := NewReplica(smallMarket)
	must(t, err)
	for i, record := range log.records {
		must(t, replica.Apply(record))
		if got := replica.Market().Rules(); got != want[i] {
			t.Errorf("record %d replays under the rules %d, want %d", i+1, got, want[i])
		}
	}
}

func TestAStopAtMidnightDoesNotPutNewerRulesOff(t *testing.T) {
	log := leaderLog()
	feed(t, newEngine(t, Config{Log: log, Rules: upTo(market.Rules1)}), nextDay(2026_12_16), new(listing(1)), limit(1, book.Buy, book.Dollar))
	for _, step := range []struct {
		command *market.Command
		want    market.RulesVersion
	}{
		{limit(2, book.Buy, book.Dollar), market.Rules1},
		{nextDay(2026_12_17), market.Rules1},
		{limit(3, book.Buy, book.Dollar), market.Rules2},
	} {
		var out keeper
		log = log.reopened()
		feed(t, newEngine(t, Config{Log: log, Sinks: out.sinks()}), step.command)
		if got := out.rules(); got[len(got)-1] != step.want {
			t.Errorf("the records are under the rules %v, and the last should be under %d", got, step.want)
		}
	}
}

func TestOnlyTheLogChoosesItsRules(t *testing.T) {
	var out keeper
	feed(t, newEngine(t, Config{Log: leaderLog(), Sinks: out.sinks()}), new(market.UseRules(market.Rules1)))
	if answer := out.events[0][0]; answer.Kind != book.Rejected || answer.Reason != book.BadCommand {
		t.Errorf("the answer is %+v", answer)
	}
}

// A changed price in the log stands for a changed rule: either way, a replay gives other events than were released.
func TestAReplayThatDiffersStopsAndNamesTheRecord(t *testing.T) {
	log := leaderLog()
	e := newEngine(t, Config{Log: log})
	feed(t, e, new(listing(1)), limit(1, book.Buy, 9*book.Dollar), limit(2, book.Buy, 9*book.Dollar), limit(3, book.Buy, 9*book.Dollar))
	e.Stop()
	if err := drain(e); err != ErrStopped {
		t.Fatal(err)
	}
	must(t, drain(newEngine(t, Config{Log: log.reopened()})))

	for changed := uint64(2); changed <= 4; changed++ {
		other := log.reopened()
		was := binary.LittleEndian.AppendUint32(nil, uint32(9*book.Dollar))
		is := binary.LittleEndian.AppendUint32(nil, uint32(8*book.Dollar))
		other.records[changed-1] = bytes.Replace(other.records[changed-1], was, is, 1)

		replica, err := NewReplica(smallMarket)
		must(t, err)
		for _, record := range other.records {
			if err == nil {
				err = replica.Apply(record)
			}
		}
		recovering := newEngine(t, Config{Log: other})
		for _, err := range []error{err, drain(recovering)} {
			difference, ok := errors.AsType[*DivergenceError](err)
			if !ok || *difference != (DivergenceError{changed, changed}) {
				t.Errorf("with log record %d changed, the replay gave %v", changed, err)
			}
		}
		if leading(recovering) {
			t.Errorf("with log record %d changed, the engine took orders", changed)
		}
	}
}

func TestAnAppendageIsLoggedOrItsCommandRejected(t *testing.T) {
	want := market.Appendage{Listing: new(listing(2)).Listing()}
	for rules, answer := range map[market.RulesVersion]book.EventKind{market.Rules1: book.Rejected, market.Rules2: market.Done} {
		log := leaderLog()
		var live, replay keeper
		e := newEngine(t, Config{Log: log, Rules: upTo(rules), Sinks: live.sinks()})
		in := e.NewInput()
		in.Offer(new(listing(1)), []byte("first"))
		in.OfferWith(new(listing(3)), &market.Appendage{Listing: new(listing(3)).Listing()}, nil)
		in.OfferWith(&market.Command{Kind: market.List, Symbol: 2}, &want, []byte("second"))
		must(t, drain(e))
		must(t, drain(newEngine(t, Config{Log: log.follower(), Sinks: replay.sinks(), Batch: 1})))
		for _, out := range []keeper{live, replay} {
			first, second := out.records[0], out.records[2]
			kept := second.Appendage != nil && *second.Appendage == want
			if first.Appendage != nil || string(second.Note) != "second" || kept != (answer == market.Done) || out.events[2][0].Kind != answer {
				t.Errorf("under the rules %d, %+v was answered by %+v", rules, second, out.events[2])
			}
			// This one says no more than its command, and so reaches either log.
			if repeat := out.records[1]; out.events[1][0].Kind != market.Done || (repeat.Appendage != nil) != (rules > market.Rules1) {
				t.Errorf("under the rules %d, %+v was answered by %+v", rules, repeat, out.events[1])
			}
		}
	}
}
