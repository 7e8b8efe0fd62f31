package fix

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/gateway"
)

func fields(text string) message { return parseFields(strings.ReplaceAll(text, "|", soh)) }

// goldenStore has three reports, the n-th with reply 10n reported and request n+1 unanswered.
func goldenStore(t *testing.T) []byte {
	content, err := os.ReadFile("testdata/v1.store")
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func storeHolding(t *testing.T, path string, content []byte) (*releasedStore, error) {
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return readStore(path)
}

func TestAReleasedStoreOpensWhereverACrashCutIt(t *testing.T) {
	content, path := goldenStore(t), filepath.Join(t.TempDir(), "store")
	for size := len(storeMagic); size <= len(content); size++ {
		kept := 3
		for kept > 0 && !bytes.Contains(content[:size], fmt.Append(nil, "report ", kept)) {
			kept--
		}
		for _, zeros := range []int{0, 4096} {
			s, err := storeHolding(t, path, append(content[:size:size], make([]byte, zeros)...))
			if err != nil || len(s.messages) != kept || s.expected != kept+1 || s.reported.record != 10*kept {
				t.Fatalf("cut at %d with %d whole messages and %d zeros: %+v, %v", size, kept, zeros, s, err)
			}
		}
	}
}

func TestNoFlippedBitCutsAReleasedStoreSilently(t *testing.T) {
	content, path := goldenStore(t), filepath.Join(t.TempDir(), "store")
	last := bytes.Index(content, []byte("report 3")) - storeHeaderSize
	for bit := range 8 * len(content) {
		at := bit / 8
		content[at] ^= 1 << (bit % 8)
		s, err := storeHolding(t, path, content)
		content[at] ^= 1 << (bit % 8)
		// A longer length in the last record cannot be told from a write that was cut short. That is logged.
		if err == nil && at >= last+4 && at < last+8 && s.torn > 0 {
			continue
		}
		if err == nil || !strings.Contains(err.Error(), path+", at byte") {
			t.Fatalf("with a bit of byte %d flipped: %v", at, err)
		}
	}
}

func TestWhatAReleasedStoreOwes(t *testing.T) {
	const day = 2026_12_18
	start, upgradedAt := position{day, 1}, position{day, 50}
	logout := []byte("35=5" + soh)
	for name, test := range map[string]struct {
		last              []byte
		reported          int
		unsent, confirmed position
	}{
		"after a Logout":       {logout, 30, position{day, 31}, position{day, 31}},
		"after a crash":        {[]byte("35=8" + soh), 30, position{day, 31}, start},
		"ahead of the journal": {logout, 60, start, start},
	} {
		s := releasedStore{messages: [][]byte{nil, test.last}, expected: 7, reported: position{day, test.reported}}
		got := s.standing(start, upgradedAt)
		if got.next != 3 || got.expected != 7 || got.unsent != test.unsent || got.confirmed != test.confirmed {
			t.Errorf("%s: %+v", name, got)
		}
	}
}

func TestAReleasedMemo(t *testing.T) {
	memo := strings.ReplaceAll("17|D|B1||FUND|1|2|0|ABC|100|9.00", "|", soh)
	got, ok := releasedMemo(&ouch.Reply{Options: ouch.Request{}.WithMemo(memo).Options})
	if want := fields("35=D|11=B1|1=FUND|54=1|40=2|59=0|55=ABC|38=100|44=9.00|"); !ok || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestVersion1OfAnEntry(t *testing.T) {
	e := entry{
		kind: logonEntry, wall: time.UnixMilli(1_800_000_000_000), expected: 8, confirmed: position{2026_12_17, 3}, reason: 32,
		sequence: sequence{300, position{2026_12_18, 4}, position{2026_12_18, 5}, 2026_12_16, 2026_12_15, 6, 44},
		message:  fields("35=A|108=30|"),
	}
	golden, err := os.ReadFile("testdata/entry-v1.bin")
	if !bytes.Equal(e.encode(), golden) {
		t.Fatalf("the stored format has changed, and needs a new version (%v):\n%x", err, e.encode())
	}
	decode := func(text []byte) (entry, error) {
		return entryOf(&gateway.Record{Kind: gateway.RemarkRecord, Remark: gateway.Remark{Text: text}})
	}
	if got, err := decode(golden); err != nil || !reflect.DeepEqual(got, e) {
		t.Errorf("got %+v, %v", got, err)
	}
	for _, bad := range [][]byte{golden[:10], append([]byte{entryVersion + 1}, golden[1:]...)} {
		if _, err := decode(bad); err != errEntry {
			t.Errorf("%x gives %v", bad, err)
		}
	}
}

func TestTheLongestRequestFitsInARemark(t *testing.T) {
	var longest message
	for followed := range followedTags {
		longest = append(longest, field{followed, strings.Repeat("x", bodyMax)})
	}
	e := entry{kind: refusalEntry, wall: time.Now(), message: longest.followed().with(field{tagText, strings.Repeat("x", 300)})}
	if size := len(e.encode()); size > gateway.MaxRemark {
		t.Errorf("it takes %d bytes", size)
	}
}

func TestAPanicInASessionsTaskCutsThatSession(t *testing.T) {
	s := &session{log: slog.New(slog.DiscardHandler)}
	s.ctx, s.cut = context.WithCancelCause(t.Context())
	s.spawn(func() error { panic("a fault") })
	s.tasks.Wait()
	if s.ctx.Err() == nil {
		t.Error("the session goes on")
	}
}

func TestABodyLengthThatIsGarbledPastTheLimitEndsNoSession(t *testing.T) {
	garbled := bytes.Replace(fields("35=0|34=2|").frame(fix42), []byte(soh+"9="), []byte(soh+"9=999"), 1)
	if _, err := cut(garbled); err != errGarbled {
		t.Errorf("it gives %v", err)
	}
}

// FuzzScanner puts any bytes before a message that arrives byte by byte. Unless they end the session, a message that
// is sent often enough must be found, and whatever is found in them must make a request that the OUCH gateway can read.
func FuzzScanner(f *testing.F) {
	for _, seed := range []string{
		"35=D|34=2|11=A|55=ABC|54=1|40=2|38=100|44=10.5|18=6 M|111=0|7713=DM|7714=k|432=20261231|63=1|6774=007|",
		"35=D|11=A|55=ABC|54=1|40=4|38=.5|44=-0.|99=1|59=6|126=20261218-20:00:00.5|9703=Y|", "35=A|34=1|212=99|213=x|", "8=FIX.4.2|9=300|35=0|",
	} {
		f.Add(seed)
	}
	v := &venue{config.Default(), 2026_12_18}
	good := fields("35=1|112=found|").frame(fix42)
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ReplaceAll(text, "|", soh)
		in := newScanner(io.MultiReader(
			iotest.OneByteReader(strings.NewReader(text+string(good))), bytes.NewReader(bytes.Repeat(good, 2*bodyMax/len(good)))))
		for m, err := in.next(); err != errTooLong && m.get(tagTestReqID) != "found"; m, err = in.next() {
			if err != nil && err != errGarbled {
				t.Fatal("the message was not found:", err)
			}
		}

		m := parseFields(text)
		if m.msgType() != msgNewOrder {
			return
		}
		if r := v.read(m); r.flaw == nil && r.refusal == nil {
			sent := r.enter(1).WithMemo(answerMemo)
			if err := new(ouch.Request).Decode(sent.Append(nil)); err != nil {
				t.Fatal("the OUCH gateway would hang up:", err)
			}
		}
	})
}
