package engine

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/sys/cpu"
	"github.com/lastcall/lastcall/market"
	"github.com/lastcall/lastcall/ring"
	"github.com/lastcall/lastcall/timer"
)

// sampleEvery is how many small batches share a latency sample, which costs every stage a reading of the clock.
// A batch of as many records has its own.
const sampleEvery = 16

type phase uint8

const (
	replaying phase = iota // records come from the log
	settling               // none come until all have been released, and the market's clock can be read
	live                   // they come from the inputs
	finished
)

// sequencer is the one writer of the ring of records. Each batch that it puts there becomes one log record.
type sequencer struct {
	meter
	engine  *Engine
	records *ring.Ring
	inputs  []*ring.Reader
	turn    int // the inputs take turns, a batch each, so that a busy one starves no other
	phase   phase

	stored storedBatch // what is left of the log record being replayed
	own    batch       // a part of it, or a Tick

	logRecord  uint64 // the number of the last that was read or made
	capacity   uint32
	rules      market.RulesVersion // zero without a log
	paced      uint64              // the Seq of the last Tick
	pacedAt    market.Time         // and its stamp
	date       book.Date
	now        market.Time // the last stamp
	marketTime market.Time // the last that the market was sent: a note-only record does not move its clock

	_ [cpu.Pad]byte
	// writing hands the log over to the journal stage. ended says that logRecord is final.
	writing, ended atomic.Bool
	_              [cpu.Pad]byte
}

func newSequencer(e *Engine, records *ring.Ring, logRecord uint64) *sequencer {
	s := &sequencer{engine: e, records: records, logRecord: logRecord, own: newBatch(e.config.Batch, records.MaxMessage())}
	if e.config.Log == nil {
		s.phase = settling
	}
	return s
}

func (s *sequencer) step() int {
	// This is read before the inputs are, so that nothing that was flushed before a Stop is missed.
	stopping := s.engine.stopping.Load()
	switch s.phase {
	case replaying:
		return s.replay(stopping)
	case settling:
		return s.settle()
	case live:
		if stopping && !s.inputWaits() {
			return s.finish()
		}
		return s.sequence()
	}
	return 0
}

func (s *sequencer) inputWaits() bool {
	for _, in := range s.inputs {
		if in.Peek() != nil {
			return true
		}
	}
	return false
}

func (s *sequencer) finish() int {
	s.phase = finished
	s.ended.Store(true)
	return 1
}

// replay copies the log into the ring. A log record may be larger than the ring, and so take several steps.
func (s *sequencer) replay(stopping bool) int {
	if stopping && !s.stored.open && !s.inputWaits() {
		return s.finish()
	}
	work := 0
	for work < s.engine.config.Batch && (s.stored.open || s.readLog()) {
		longest := envelopeSize + recordSize + MaxNote + len(s.stored.appendage)
		room := s.records.Room(longest)
		if room < longest {
			s.full.Add(1)
			break
		}
		s.stored.readInto(&s.own, room)
		s.own.copyTo(s.records.Claim(s.own.size()))
		work += len(s.own.tags)
	}
	s.records.Publish()
	s.counted(work)
	switch {
	case s.phase != replaying:
		return work + 1
	case stopping && work == 0 && !s.stored.open:
		return s.finish() // A follower will not get to its inputs.
	default:
		return work
	}
}

// readLog takes the log's next record, if it has one.
func (s *sequencer) readLog() bool {
	record, err := s.engine.config.Log.Next()
	switch {
	case errors.Is(err, io.EOF):
		s.phase = settling
		s.writing.Store(true)
		return false
	case err == nil && record == nil:
		return false
	case err == nil:
		s.stored, err = openBatch(record)
	}
	s.logRecord++
	if err != nil {
		s.engine.halt(fmt.Errorf("read log record %d: %w", s.logRecord, err))
	}
	return err == nil
}

// settle takes up the market's date and time, after recovery and after each new day. With every record released,
// no other stage changes them.
func (s *sequencer) settle() int {
	e := s.engine
	if e.release.played.Load() != s.logRecord {
		return 0
	}
	s.date, s.marketTime = e.market.market.Date(), e.market.market.Now()
	s.now = max(s.marketTime, e.release.time)
	s.capacity = max(uint32(e.config.Market.MaxOrders), e.release.capacity)
	switch {
	case e.config.Log == nil:
	case s.logRecord == 0:
		s.takeUpRules()
	default:
		s.rules = max(s.rules, e.market.market.Rules())
		// Newer rules first show in the record after a NewDay, which a stop may have forestalled.
		if !e.market.market.Begun() {
			s.takeUpRules()
		}
	}
	s.phase = live
	select {
	case <-e.leading:
	default:
		close(e.leading)
	}
	return 1
}

// takeUpRules moves on to the newest rules that the host allows.
func (s *sequencer) takeUpRules() {
	s.rules = min(max(s.engine.config.Rules(), s.rules, market.Rules1), market.LatestRules)
}

func (s *sequencer) sequence() int {
	work := 0
	if clock := s.engine.config.Clock; clock != nil {
		s.now = max(s.now, clock(s.date))
		if s.marketWaits() {
			work = s.tick()
			if work == 0 {
				return 0
			}
		}
	}
	for empty := 0; empty < len(s.inputs) && work < s.engine.config.Batch && s.phase == live; {
		in := s.inputs[s.turn]
		if offered := in.Peek(); offered == nil {
			empty++
		} else {
			if s.rules == market.Rules1 && envelopeOf(offered).appended > 0 {
				offered = s.underRules1(offered)
			}
			message := s.claim(len(offered))
			if message == nil {
				break
			}
			copy(message, offered)
			work, empty = work+s.publish(message), 0
			in.Advance()
			in.Release()
		}
		s.turn++
		if s.turn == len(s.inputs) {
			s.turn = 0
		}
	}
	return s.counted(work)
}

// underRules1 returns a batch with an appendage as the log can store it, which in its first format is without.
// A command that would then mean something else becomes one that every program rejects.
func (s *sequencer) underRules1(message []byte) []byte {
	if s.logRecord == 0 {
		// A new log starts with its venue, before any day. Its host may have learned since that newer rules will do.
		s.takeUpRules()
		if s.rules > market.Rules1 {
			return message
		}
	}
	const noSuchKind = 255
	message = slices.Clone(message)
	var b batch
	b.view(message)
	if !b.appendageAt(len(b.tags)-1, new(market.Appendage)).Repeats(b.last()) {
		b.last().Kind = noSuchKind
	}
	envelopeOf(message).appended = 0
	return message[:len(message)-len(b.appendage)]
}

// marketWaits reports whether a step of the schedule is due, or the market has done its slice of an open round.
func (s *sequencer) marketWaits() bool {
	stage := s.engine.market
	due := market.Time(stage.due.Load())
	return s.marketTime < due && due <= s.now || stage.roundAsOf.Load() >= max(s.paced, 1)
}

const (
	// symbolsInASlice is how many imbalance messages an order may have to wait for. Each takes a few microseconds.
	symbolsInASlice = 2
	// Where each slice waits for a sync, slices that small would drag a round out for seconds. So a slice has one
	// message for each slowestPace that has passed since the last, which adds little to a wait that orders have anyway.
	slowestPace = market.Time(50 * time.Microsecond)
)

// sliceSize returns the number of symbols in the next slice of a round.
func (s *sequencer) sliceSize() uint8 {
	if s.engine.market.roundAsOf.Load() == 0 {
		return symbolsInASlice
	}
	return uint8(min(max((s.now-s.pacedAt)/slowestPace, symbolsInASlice), math.MaxUint8))
}

// tick moves the market's clock, and has it publish a slice of any round of imbalance messages.
func (s *sequencer) tick() int {
	c := market.PaceRound(0, s.sliceSize())
	if s.rules == market.Rules1 {
		c = market.Command{Kind: market.Tick}
	}
	s.own.reset()
	s.own.commands, s.own.tags, s.own.flags = append(s.own.commands, c), append(s.own.tags, 0), mixed
	message := s.claim(s.own.size())
	if message == nil {
		return 0
	}
	s.own.copyTo(message)
	s.paced, s.pacedAt = s.count.Load()+1, s.now
	return s.publish(message)
}

func (s *sequencer) claim(size int) []byte {
	message := s.records.Claim(size)
	if message == nil {
		s.full.Add(1)
	}
	return message
}

// publish stamps a claimed batch and sends it on. It returns the number of its records.
func (s *sequencer) publish(message []byte) int {
	head := envelopeOf(message)
	head.capacity, head.rules = s.capacity, s.rules
	commands, rest := cut[market.Command](message[envelopeSize:], int(head.count))
	clocked := s.engine.config.Clock != nil
	if clocked {
		tags, _ := cut[tag](rest, len(commands))
		s.stamp(commands, tags, head.flags)
	}
	if commands[len(commands)-1].Kind == market.NewDay {
		if s.engine.config.Log != nil {
			s.takeUpRules()
		}
		if clocked {
			s.phase = settling
		}
	}
	var sampled int64
	if s.logRecord%sampleEvery == 0 || len(commands) >= sampleEvery {
		sampled = timer.Now()
		head.sampled = sampled
	}
	s.logRecord++
	s.records.Publish()
	s.sample(sampled)
	return len(commands)
}

func (s *sequencer) stamp(commands []market.Command, tags []tag, kinds flags) {
	now := s.now
	for i := range commands {
		commands[i].Time = now
	}
	if kinds&mixed == 0 || slices.ContainsFunc(tags, func(t tag) bool { return !t.noteOnly() }) {
		s.marketTime = now
	}
}
