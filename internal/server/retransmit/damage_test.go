package retransmit

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
)

func change(t *testing.T, path string, edit func([]byte) []byte) {
	t.Helper()
	if err := os.WriteFile(path, edit(must(os.ReadFile(path))), 0o600); err != nil {
		t.Fatal(err)
	}
}

func framesUpTo(last uint64) (frames []byte) {
	for n := range last {
		frames = append(frames, frame(n+1)...)
	}
	return frames
}

// TestNoDamagedByteIsRead writes a log in ways that a seed picks, damages its file, and holds that every read gives
// the right bytes or fails, that nothing damaged is exported, and that both ways of mending bring all of it back.
func TestNoDamagedByteIsRead(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 0))
		s, peer := NewStore(t.TempDir()), NewStore(t.TempDir())
		memory := []int{100, 20_000, 0}[seed%3]
		l := must(s.Create(day, "log", memory))
		last := uint64(0)
		for range 12 {
			last += 150 + random.Uint64N(200)
			fill(t, l, last)
			if random.IntN(2) == 0 {
				s.WriteBehind()
			}
			if random.IntN(6) == 0 {
				mark := l.AppendMark(nil)
				l.Close()
				l, _, _ = s.Restore(mark, memory)
			}
		}
		want, at := framesUpTo(last), random.Int64N(l.base)
		change(t, l.file.Name(), func(b []byte) []byte {
			switch random.IntN(4) {
			case 0:
				return b[:at]
			case 1:
				copy(b[at:], bytes.Repeat([]byte("noise"), 100))
			default:
				b[at] ^= 1 << random.IntN(8)
			}
			return b
		})

		for range 50 {
			offset := random.IntN(len(want))
			got := make([]byte, min(1+random.IntN(40_000), len(want)-offset))
			_, err := l.ReadAt(got, int64(offset))
			if err == nil && !bytes.Equal(got, want[offset:][:len(got)]) || err != nil && !errors.Is(err, ErrDamaged) {
				t.Fatalf("seed %d: a read at byte %d went wrong: %v", seed, offset, err)
			}
		}
		if err := s.Export(io.Discard); !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), "log.bin") || len(s.Alarm()) == 0 {
			t.Fatalf("seed %d: the export ended with %v", seed, err)
		}

		damaged := s.Unmended()[0]
		if err := s.Mend(damaged, bytes.NewReader(append([]byte{1}, want...))); err == nil {
			t.Fatalf("seed %d: it was mended from a wrong copy", seed)
		}
		if seed%2 == 0 {
			theirs := must(peer.Create(day, "log", 0))
			fill(t, theirs, last)
			var lent bytes.Buffer
			if err := errors.Join(peer.Lend(damaged.Request(), &lent), s.Mend(damaged, &lent), theirs.Close()); err != nil {
				t.Fatal(err)
			}
		} else {
			rebuild := s.NewRebuild(s.Unmended())
			fill(t, must(NewTapped(rebuild.Take).Create(day, "log", 0)), last)
			rebuild.Close()
		}
		got, err := io.ReadAll(io.NewSectionReader(l, 0, l.Size()))
		if !bytes.Equal(got, want) || len(s.Unmended()) > 0 || len(must(os.ReadDir(s.dayDir(day)))) != 1 {
			t.Fatalf("seed %d: once mended, it gives %d of %d bytes: %v", seed, len(got), len(want), err)
		}
		l.Close()
	}
}

func TestAReplayIsHeldAgainstTheFile(t *testing.T) {
	const at = 5000
	for name, c := range map[string]struct {
		edit           func(b []byte)
		starts, audits bool
	}{
		"nothing":             {func([]byte) {}, true, true},
		"a sector not synced": {func(b []byte) { clear(b[at:][:2*sectorSize-at%sectorSize]) }, true, true},
		"a flipped bit":       {func(b []byte) { b[at] ^= 0x80 }, true, false},
		"a byte cleared":      {func(b []byte) { b[at+bytes.IndexByte(b[at:], 3)] = 0 }, false, false},
		"another quantity":    {func(b []byte) { b[at] ^= 0x81 }, false, false},
		"two flipped bits":    {func(b []byte) { b[at] ^= 0x80; b[2*at] ^= 0x80 }, false, false},
	} {
		s := NewStore(t.TempDir())
		l := must(s.Create(day, "log", 0))
		fill(t, l, 500)
		l.Close()
		change(t, l.file.Name(), func(b []byte) []byte { c.edit(b); return b })

		replay := func(s *Store) (err error) {
			l := must(s.Create(day, "log", 0))
			defer l.Close()
			for n := uint64(1); n <= 600 && err == nil; n++ {
				err = l.Append(frame(n))
			}
			return err
		}
		audit := s.NewAudit(nil)
		if err := replay(NewTapped(audit.Take)); (err == nil) != c.audits {
			t.Errorf("%s: the audit ended with %v", name, err)
		}
		audit.Close()
		before := must(os.ReadFile(l.file.Name()))
		switch err, after := replay(s), must(os.ReadFile(l.file.Name())); {
		case c.starts && (err != nil || !bytes.Equal(after, framesUpTo(600))):
			t.Errorf("%s: the file was not written again: %v", name, err)
		case !c.starts && (!errors.Is(err, ErrDiffers) || !bytes.Equal(after[at+1:], before[at+1:])):
			t.Errorf("%s: the replay ended with %v", name, err)
		}
	}
}

// After a power cut the files can be ahead of a journal that was not synced, and the market then takes another course.
func TestWhatTheJournalLostIsDroppedOnceItLeads(t *testing.T) {
	s := NewStore(t.TempDir())
	for _, name := range []string{"open", "begun later"} {
		l := must(s.Create(day, name, 0))
		fill(t, l, 500)
		l.Close()
	}
	open := must(s.Create(day, "open", 0))
	fill(t, open, 100)
	if err := s.Lead(); err != nil {
		t.Fatal(err)
	}
	for _, l := range []*Log{open, must(s.Create(day, "begun later", 0))} {
		if err := errors.Join(l.Append(frame(7)), l.Close()); err != nil || must(os.Stat(l.file.Name())).Size() != l.Size() {
			t.Errorf("%s: the file is not the log's %d bytes: %v", l.name, l.Size(), err)
		}
	}
}
