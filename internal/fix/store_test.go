package fix

import (
	"bufio"
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/quickfixgo/quickfix"

	"github.com/lastcall/lastcall/internal/ouch"
)

func mustOpen(t *testing.T, path string) *store {
	t.Helper()
	s, err := openStore(path, false)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func storeHolding(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "store")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func messages(t *testing.T, s *store) (all []string) {
	t.Helper()
	if err := s.IterateMessages(-5, math.MaxInt32, func(m []byte) error { all = append(all, string(m)); return nil }); err != nil {
		t.Fatal(err)
	}
	return all
}

// sample stores three reports, the n-th with reply 10n reported and request n+1 unanswered, and returns the file.
func sample(t *testing.T) []byte {
	s := mustOpen(t, filepath.Join(t.TempDir(), "store"))
	for n := 1; n <= 3; n++ {
		s.update(func(p *progress) {
			*p = progress{reported: cursor{[10]byte([]byte("2026121801")), uint64(10 * n)}, unanswered: n + 1, taken: 9}
		})
		if err := s.SaveMessageAndIncrNextSenderMsgSeqNum(n, fmt.Append(nil, "report ", n)); err != nil {
			t.Fatal(err)
		}
	}
	content, err := os.ReadFile(s.path)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestVersion1OfTheStore(t *testing.T) {
	golden, err := os.ReadFile("testdata/v1.store")
	if content := sample(t); !bytes.Equal(content, golden) {
		t.Fatalf("the format has changed (%v):\n%q", err, content)
	}
}

func TestAStoreCutAnywhereAgreesWithItselfAndTakesTheNextMessage(t *testing.T) {
	content := sample(t)
	for size := len(storeMagic); size <= len(content); size++ {
		path := storeHolding(t, content[:size])
		s := mustOpen(t, path)
		kept := bytes.Count(content[:size], []byte("report "))
		if kept > 0 && !bytes.Contains(content[:size], fmt.Append(nil, "report ", kept)) {
			kept--
		}
		if s.NextSenderMsgSeqNum() != kept+1 || s.NextTargetMsgSeqNum() != kept+1 || s.reported.reply != uint64(10*kept) {
			t.Fatalf("cut at %d with %d whole messages: %+v", size, kept, s)
		}
		if err := s.SaveMessageAndIncrNextSenderMsgSeqNum(kept+1, []byte("next")); err != nil {
			t.Fatal(err)
		}
		want := append([]string{"report 1", "report 2", "report 3"}[:kept], "next")
		if got := messages(t, mustOpen(t, path)); !slices.Equal(got, want) {
			t.Fatalf("cut at %d: %q, want %q", size, got, want)
		}
	}
}

func TestDamageDeepInAStoreIsRefused(t *testing.T) {
	content := append(sample(t), make([]byte, 2*unsyncedMax)...)
	content[len(storeMagic)+headerSize+20] ^= 1
	_, err := openStore(storeHolding(t, content), false)
	if want := fmt.Sprint("at byte ", len(storeMagic)+headerSize, ": the record is damaged"); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %s", err, want)
	}
}

func TestAResetDoesNotRepeatWhatWasReported(t *testing.T) {
	path := storeHolding(t, sample(t))
	if err := mustOpen(t, path).Reset(); err != nil {
		t.Fatal(err)
	}
	if s := mustOpen(t, path); s.NextSenderMsgSeqNum() != 1 || s.NextTargetMsgSeqNum() != 1 || s.reported.reply != 30 {
		t.Errorf("after a reset: %+v", s)
	}
}

func TestMemos(t *testing.T) {
	longID, account := strings.Repeat("i", clOrdIDMax), strings.Repeat("a", accountMax)
	for _, m := range []memo{
		{msgReplace, math.MaxInt32, longID, longID, account, "1", "2", "0", "", "", ""},
		{msgNewOrder, math.MaxInt32, longID, "", account, "1", "2", "0", "SYMBOL.A", "999999999", "199999.9899"},
	} {
		if got, ok := memoOf(&ouch.Reply{Options: ouch.Request{}.WithMemo(m.String()).Options}); !ok || got != m {
			t.Errorf("the longest memo %+v came back as %+v", m, got)
		}
	}
	version1 := strings.ReplaceAll("17|D|B1||FUND|1|2|0|ABC|100|9.00", "|", soh)
	if got := (memo{msgNewOrder, 7, "B1", "", "FUND", "1", "2", "0", "ABC", "100", "9.00"}).String(); got != version1 {
		t.Errorf("the journaled form has changed: %q", got)
	}
}

// FuzzMessage follows a body from the socket to OUCH. It is framed first, or the checksum would stop nearly every input.
func FuzzMessage(f *testing.F) {
	for _, seed := range []string{
		"35=D|34=2|11=A|55=ABC|54=1|40=2|38=100|44=10.5|18=6 M|111=0|7713=DM|7714=k|432=20261231|63=1|6774=007|",
		"35=G|34=3|11=B|41=A|38=.5|44=-0.|59=7|40=1|9703=Y|", "35=2|34=1|7=|16=0|", "35=A|34=1|212=99|213=x|",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		readFrame(bufio.NewReader(strings.NewReader(frameStart + body)))
		wire := fmt.Append(nil, frameStart, len(body), soh, strings.ReplaceAll(body, "|", soh))
		fields, err := readFrame(bufio.NewReader(bytes.NewReader(appendTrailer(wire, checksum(wire)))))
		if err != nil {
			return
		}
		m := quickfix.NewMessage()
		if err := quickfix.ParseMessage(m, bytes.NewBuffer(fields.without(withheld...).bytes())); err != nil {
			t.Fatalf("quickfix cannot read what was let through: %v", err)
		}
		r, invalid := readRequest(m)
		if invalid != nil || r.refusal != nil || r.msgType != msgNewOrder {
			return
		}
		sent, received := r.enter(1).WithMemo(r.memo.String()), ouch.Request{}
		if err := received.Decode(sent.Append(nil)); err != nil {
			t.Fatalf("the OUCH gateway would hang up: %v", err)
		}
	})
}
