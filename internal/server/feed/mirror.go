package feed

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/internal/sys/background"
	"github.com/lastcall/lastcall/itch"
)

// mirror is the market as a listener has it, rebuilt from the stored feed. Snapshots are made from it,
// so they cost the engine's thread nothing, and cannot hold anything that the feed has not shown.
type mirror struct {
	mu sync.Mutex
	reflection
	decoder itch.Decoder
	buf     []byte
	seen    func(itch.Message) // nil unless it is a Tail's
}

// reflection is the part of a mirror that starts anew with each session.
type reflection struct {
	day      *session
	offset   int64
	count    uint64
	book     itch.Book
	steps    [][]byte                                    // the messages about the whole day
	standing map[book.Symbol]*[len(standingTypes)][]byte // each symbol's latest message of those types
}

// standingTypes are the messages that hold until the next of their type, in the order of a snapshot.
const standingTypes = "RHresixp"

// mirrorLag is the most feed that a snapshot request may have to wait for. Short of it the mirror does no work.
const mirrorLag = 128 << 20

// messagesPerBreath take a microsecond or two.
const messagesPerBreath = 32

func (s *Service) keepMirrorNear(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	var pacer background.Pacer
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		if day := s.current.Load(); day != nil {
			s.mirror.mu.Lock()
			err := s.mirror.follow(ctx, day, mirrorLag, &pacer)
			s.mirror.mu.Unlock()
			if errors.Is(err, retransmit.ErrDamaged) {
				continue // The store has raised its alarm, and the file will be mended.
			}
			if err != nil && ctx.Err() == nil && day == s.current.Load() {
				s.log.Error("the stored feed cannot be read, so there will be no snapshots of it", "error", err)
				return
			}
		}
	}
}

func (m *mirror) begin(day *session) {
	// The start of a day makes a book close the temporary file of its trades. The collector would do that too,
	// but on a server it may not run for days.
	_ = m.book.Apply(&itch.SystemEvent{Event: 'O'}) // It cannot fail.
	m.reflection = reflection{day: day, standing: map[book.Symbol]*[len(standingTypes)][]byte{}}
}

// follow reads a session's messages until it is within lag bytes of where they ended at the call.
func (m *mirror) follow(ctx context.Context, day *session, lag int64, pacer *background.Pacer) error {
	if m.day != day {
		m.begin(day)
	}
	if m.buf == nil {
		m.buf = make([]byte, 128<<10)
	}
	for end := day.log.Size() - lag; m.offset < end && ctx.Err() == nil; {
		n, err := day.log.ReadAt(m.buf[:min(int64(len(m.buf)), end+lag-m.offset)], m.offset)
		if err != nil {
			return err
		}
		before := m.offset
		for frames := m.buf[:n]; ; {
			size, count := mold.Fit(frames, 1)
			if count == 0 {
				break
			}
			if err := m.apply(frames[2:size]); err != nil {
				return fmt.Errorf("message %d: %w", m.count+1, err)
			}
			frames, m.offset, m.count = frames[size:], m.offset+int64(size), m.count+1
			if m.count%messagesPerBreath == 0 {
				pacer.Breathe()
			}
		}
		if m.offset == before {
			return fmt.Errorf("message %d is cut short", m.count+1)
		}
	}
	return ctx.Err()
}

func (m *mirror) apply(raw []byte) error {
	message, err := m.decoder.Decode(raw)
	if err != nil {
		return err
	}
	if err := m.book.Apply(message); err != nil {
		return err
	}
	if m.seen != nil {
		m.seen(message)
	}
	locate := message.Head().Locate
	switch message.(type) {
	case *itch.SystemEvent, *itch.Day:
		m.steps = append(m.steps, slices.Clone(raw))
	case *itch.ImbalanceCleared:
		m.keep(locate, 'i', nil)
	default:
		m.keep(locate, raw[0], raw)
	}
	return nil
}

func (m *mirror) keep(locate book.Symbol, letter byte, raw []byte) {
	i := strings.IndexByte(standingTypes, letter)
	if i < 0 {
		return
	}
	if m.standing[locate] == nil {
		m.standing[locate] = new([len(standingTypes)][]byte)
	}
	m.standing[locate][i] = append(m.standing[locate][i][:0], raw...)
}

// snapshot returns the state of a session now, as the SoupBinTCP packets of GLIMPSE.
func (m *mirror) snapshot(ctx context.Context, day *session) ([]byte, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if err := m.follow(ctx, day, 0, nil); err != nil {
		return nil, err
	}
	var out, raw []byte
	for _, step := range m.steps {
		out = soup.Append(out, soup.Sequenced, step)
	}
	locates := slices.Sorted(maps.Keys(m.standing))
	for i := range len(standingTypes) {
		for _, locate := range locates {
			if latest := m.standing[locate][i]; len(latest) > 0 {
				out = soup.Append(out, soup.Sequenced, latest)
			}
		}
	}
	put := func(message itch.Message, locate book.Symbol) {
		*message.Head() = itch.Header{Locate: locate, Time: m.book.Time}
		raw = itch.Append(raw[:0], message)
		out = soup.Append(out, soup.Sequenced, raw)
	}
	for _, stock := range m.book.Stocks() {
		if stock.Volume > 0 && !day.strict {
			put(&itch.Summary{Symbol: stock.Symbol, Last: stock.Last, Volume: stock.Volume}, stock.Locate)
		}
	}
	var add itch.AddOrder
	for _, o := range m.book.Orders() {
		add = itch.AddOrder{Ref: o.Ref, Side: o.Side, Shares: o.Shares, Symbol: m.book.Stock(o.Locate).Symbol, Price: o.Price, MPID: o.MPID}
		put(&add, o.Locate)
	}
	return soup.Append(out, soup.Sequenced, fmt.Appendf(nil, "G%20d", m.count+1)), nil
}
