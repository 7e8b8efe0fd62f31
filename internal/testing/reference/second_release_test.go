package reference_test

import (
	"bytes"
	"encoding/binary"
	"flag"
	"io"
	"os"
	"slices"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

var record = flag.Bool("record", false, "write the second release's days, if testdata lacks them")

// secondReleaseDays holds random days on venues of all kinds. With each comes the digest of the events that the second
// release gave, and a snapshot that it wrote half way through. They are never written again: if the test fails, the
// program has changed history.
//
// A trial is a releasedHeader, its steps, and the snapshot. A step is a command and then its appendage, both in their
// stored forms. The first step only gives the venue. An appendage or a snapshot follows its length in four bytes.
const secondReleaseDays = "testdata/second-release-days.zst"

type step struct {
	command   market.Command
	appendage *market.Appendage
}

// pinnedTrial is a trial as secondReleaseDays holds it.
type pinnedTrial struct {
	releasedHeader
	steps    []step
	snapshot []byte
	observe  func(*market.CloseReport)
}

func (p *pinnedTrial) config() market.Config {
	venue := p.steps[0].command.VenueWith(p.steps[0].appendage)
	return market.Config{Venue: venue, MaxOrders: int(p.MaxOrders), Observe: p.observe, ObserveCall: p.observe}
}

func (p *pinnedTrial) secondHalf() []step { return p.steps[len(p.steps)/2:] }

// playFirstHalf returns a market that has reached the place of the snapshot, and the events on the way.
func (p *pinnedTrial) playFirstHalf(t *testing.T) (*market.Market, []book.Event) {
	m, err := market.New(p.config())
	check(t, err)
	m.Apply(new(market.UseRules(market.Rules2)), nil)
	return m, playSteps(m, p.steps[1:len(p.steps)/2])
}

func playSteps(m *market.Market, steps []step) (events []book.Event) {
	for _, s := range steps {
		events = m.ApplyWith(&s.command, s.appendage, events)
	}
	return events
}

func TestRules2GiveTheReleasedEvents(t *testing.T) {
	t.Parallel()
	file := unpack(t, secondReleaseDays)
	trials := 0
	for ; file.Len() > 0; trials++ {
		p := readTrial(t, file)
		m, early := p.playFirstHalf(t)
		late := playSteps(m, p.secondHalf())
		if digestOf(t, slices.Concat(early, late)) != p.Digest {
			t.Errorf("trial %d gives other events than it did in the second release", trials+1)
		}
		restored, err := market.Restore(p.config(), p.snapshot)
		if err != nil {
			t.Errorf("the snapshot of trial %d does not open: %v", trials+1, err)
		} else if !slices.Equal(playSteps(restored, p.secondHalf()), late) {
			t.Errorf("trial %d goes on differently from its snapshot", trials+1)
		}
	}
	if trials < 50 {
		t.Errorf("there are only %d trials", trials)
	}
}

func readTrial(t *testing.T, file io.Reader) (p pinnedTrial) {
	read := func(into any) { check(t, binary.Read(file, binary.LittleEndian, into)) }
	readSized := func() []byte {
		var size uint32
		read(&size)
		data := make([]byte, size)
		read(data)
		return data
	}
	read(&p.releasedHeader)
	p.steps = make([]step, p.Commands)
	for k := range p.steps {
		s := &p.steps[k]
		read(&s.command)
		if stored := readSized(); len(stored) > 0 {
			s.appendage = new(market.Appendage)
			check(t, s.appendage.UnmarshalBinary(stored))
		}
	}
	p.snapshot = readSized()
	return p
}

func writeTrial(t *testing.T, file io.Writer, p *pinnedTrial) {
	write := func(value any) { check(t, binary.Write(file, binary.LittleEndian, value)) }
	writeSized := func(data []byte) {
		write(uint32(len(data)))
		write(data)
	}
	write(p.releasedHeader)
	for _, s := range p.steps {
		write(s.command)
		if s.appendage == nil {
			writeSized(nil)
			continue
		}
		stored, err := s.appendage.AppendBinary(nil)
		check(t, err)
		writeSized(stored)
	}
	writeSized(p.snapshot)
}

// TestRecordDays is how secondReleaseDays was made, and the pattern for the days of a later release. To keep the file
// small, it takes a trial only if that is short, and has a sort of event or a way to
// decide a call that no earlier one had.
func TestRecordDays(t *testing.T) {
	if _, err := os.Stat(secondReleaseDays); !*record || err == nil {
		t.Skip("it needs -record, and never replaces a recording")
	}
	type sort struct {
		kind   book.EventKind
		reason book.Reason
		marks  book.Marks
	}
	seen := map[any]bool{}
	var file bytes.Buffer
	for n := range uint64(3000) {
		seed := n/2 | n%2*ownModels
		days := generate(seed)
		if len(days.commands) > 300 {
			continue
		}
		p := pinnedTrial{steps: []step{{market.SetVenue(0, days.venue), &market.Appendage{Venue: days.venue}}}}
		for _, c := range days.commands {
			p.steps = append(p.steps, step{c, days.appendages[c]})
		}
		p.MaxOrders, p.Commands = uint32(days.maxOrders), uint32(len(p.steps))
		known := len(seen)
		p.observe = func(r *market.CloseReport) { seen[r.Outcome], seen[r.Free.DecidedBy] = true, true }
		m, events := p.playFirstHalf(t)
		p.snapshot = m.AppendSnapshot(nil)
		events = append(events, playSteps(m, p.secondHalf())...)
		p.Digest = digestOf(t, events)

		for _, e := range events {
			seen[sort{e.Kind, e.Reason, e.Marks}] = true
		}
		if len(seen) > known {
			writeTrial(t, &file, &p)
		}
	}
	encoder, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedBestCompression))
	check(t, err)
	check(t, os.WriteFile(secondReleaseDays, encoder.EncodeAll(file.Bytes(), nil), 0o644))
}
