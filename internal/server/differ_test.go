package server

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/retransmit"
)

func (s *story) streamFiles() map[string][]byte {
	files := map[string][]byte{}
	paths, _ := filepath.Glob(filepath.Join(s.config.Data, streamsDir, "*", "*"))
	for _, path := range paths {
		var err error
		files[path], err = os.ReadFile(path)
		check(s.T, err)
	}
	return files
}

// expectRefusal holds that a start fails, names a record, and leaves the streams as they were.
func (s *story) expectRefusal(want error) {
	s.Helper()
	before := s.streamFiles()
	h, err := Start(s.Context(), Options{}, s.config)
	if err == nil {
		h.Stop()
	}
	if !errors.Is(err, want) || !regexp.MustCompile(`log record \d+.*go back to the one that wrote`).MatchString(err.Error()) {
		s.Fatalf("the start ended with %v", err)
	}
	if !maps.EqualFunc(before, s.streamFiles(), bytes.Equal) {
		s.Fatal("the start that was refused has changed the streams")
	}
}

// loseJournalsEnd stops the server after some more trades, which its journal then lacks without a trace.
func (s *story) loseJournalsEnd() {
	s.stop()
	dir, older, told := filepath.Join(s.config.Data, JournalDir), filepath.Join(s.TempDir(), JournalDir), s.told
	check(s.T, os.CopyFS(older, os.DirFS(dir)))
	s.start()
	s.trade(1 + s.random.IntN(20))
	s.stop()
	check(s.T, errors.Join(os.RemoveAll(dir), os.Rename(older, dir)))
	s.told = told
}

func TestARefusedStartLeavesTheStreamsAsTheyWere(t *testing.T) {
	s := newStory(t, 1)
	s.stop()
	// The first bit passes for the disk's fault, and is written over before the second is met.
	s.edit(s.stream("port-0"), func(b []byte) []byte { b[50] ^= 0x80; b[len(b)-20] ^= 0x80; return b })
	// After a crash a file is short, and the replay adds to it.
	s.edit(s.stream("feed"), func(b []byte) []byte { return b[:100] })
	s.expectRefusal(retransmit.ErrDiffers)
}

func TestARestoreDoesNotHideAReplayThatDiffers(t *testing.T) {
	s := newStory(t, 1)
	s.stop()
	s.edit(s.stream("port-0"), func(b []byte) []byte { b[len(b)/2] ^= 0x55; return b })
	from := Source{Path: s.config.Data}
	s.config.Data = t.TempDir()
	_, err := Restore(t.Context(), from, s.config)
	check(t, err)
	s.expectRefusal(retransmit.ErrDiffers)
}

func TestStreamsShowThatAJournalHasLostItsEnd(t *testing.T) {
	s := newStory(t, 1)
	s.loseJournalsEnd()
	if audit := s.audit(); !errors.Is(audit.Fault, retransmit.ErrFewer) {
		t.Errorf("the audit: %+v", audit)
	}
	s.config.Durability = config.Sync
	s.expectRefusal(retransmit.ErrFewer)
	s.restore(s.config.Data)
	s.trade(1)
	check(t, s.audit().Fault)
}

func TestStreamsWithNoJournalAreNotTakenForANewMarket(t *testing.T) {
	s := newStory(t, 1)
	s.stop()
	check(t, os.RemoveAll(filepath.Join(s.config.Data, JournalDir)))
	s.config.Durability = config.Sync
	s.expectRefusal(retransmit.ErrFewer)
	s.told = nil
	s.restore(s.config.Data)
	s.trade(1)
}
