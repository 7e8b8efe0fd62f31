package feed

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/lastcall/lastcall/bench"
	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/itch"
	"github.com/lastcall/lastcall/market"
)

const (
	patience           = 20 * time.Second
	loopback           = "127.0.0.1:0"
	today    book.Date = 2026_12_18
)

var todaysSession = mold.Session([]byte("2026121801"))

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// step is a command and its events.
type step struct {
	command market.Command
	events  []book.Event
}

// day is a synthetic day, and then the start of the next.
type day []step

func newDay() (d day) {
	m := must(market.New(market.Config{MaxOrders: 1 << 14}))
	commands := slices.Collect(must(bench.Day(bench.DayConfig{Seed: 1, Symbols: 3, Commands: 1500, Date: today})))
	commands = append(commands, market.StartDay(market.CSE().Plan(today+1, 0, 1)), market.Command{Time: 8 * book.Hour})
	for _, c := range commands {
		d = append(d, step{c, m.Apply(&c, nil)})
	}
	return d
}

var twoDays = newDay()
var oneDay = twoDays[:len(twoDays)-2]

// split returns the steps before a time, and the rest.
func (d day) split(at book.Time) (before, after day) {
	i := slices.IndexFunc(d, func(s step) bool { return s.command.Time >= at })
	return d[:i], d[i:]
}

func (d day) feed(strict bool) (frames []byte) {
	e := itch.Encoder{Strict: strict}
	for _, s := range d {
		frames = e.Append(frames, s.events)
	}
	return frames
}

func (d day) release(t *testing.T, s *Service, replayed bool) {
	t.Helper()
	for i, step := range d {
		if s.Release(&engine.Record{Command: step.command, Replayed: replayed}, step.events); i%50 == 0 {
			check(t, s.Flush())
		}
	}
	check(t, s.Flush())
}

func start(t *testing.T, c Config) *Service {
	if c.Rerequest, c.Snapshot = loopback, loopback; c.Store == nil {
		c.Store = retransmit.NewStore(t.TempDir())
	}
	s := must(Start(c))
	s.Plan(1, false)
	t.Cleanup(func() { s.Close() })
	return s
}

func listener(t *testing.T) *net.UDPConn {
	conn := must(net.ListenPacket("udp", loopback)).(*net.UDPConn)
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func receive(conn net.Conn) []byte {
	datagram := make([]byte, mold.MaxDatagram)
	return datagram[:must(conn.Read(datagram))]
}

// startFollowed starts some nodes that all send to one follower.
func startFollowed(t *testing.T, nodes int, snapshots bool) ([]*Service, *itch.Follower) {
	services, source := make([]*Service, nodes), itch.Source{Feed: loopback}
	for i := range services {
		services[i] = start(t, Config{})
		rerequest, snapshot := services[i].Addrs()
		if source.Rerequest = append(source.Rerequest, rerequest.String()); snapshots {
			source.Snapshot = append(source.Snapshot, snapshot.String())
		}
	}
	f := must(itch.Follow(source))
	t.Cleanup(func() { f.Close() })
	// Each side needs the other's address first.
	for _, s := range services {
		ctx, cancel := context.WithCancel(t.Context())
		stop := s.stop
		s.stop = func() { stop(); cancel() }
		check(t, s.open(ctx, Config{To: f.Addr().String()}))
	}
	return services, f
}

// follow returns the messages up to the end of the session, or until there are so many bytes of them.
func follow(t *testing.T, f *itch.Follower, size int) (frames []byte) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	for size == 0 || len(frames) < size {
		m, err := f.Next(ctx)
		if err == io.EOF {
			break
		}
		check(t, err)
		raw := itch.Append(nil, m)
		frames = append(append(frames, 0, byte(len(raw))), raw...)
	}
	return frames
}

func rebuild(t *testing.T, frames []byte) *itch.Book {
	t.Helper()
	b := new(itch.Book)
	for m, err := range itch.Messages(frames) {
		check(t, b.Apply(must(m, err)))
	}
	return b
}

func sameBook(t *testing.T, got, want *itch.Book) {
	t.Helper()
	if diff := cmp.Diff(want.Orders(), got.Orders()) + cmp.Diff(want.Stocks(), got.Stocks(), cmpopts.IgnoreUnexported(itch.Stock{})); diff != "" {
		t.Error(diff)
	}
}

func TestAFollowerGetsTheWholeDayThroughAFailoverAndThenTheNext(t *testing.T) {
	nodes, f := startFollowed(t, 2, false)
	morning, rest := twoDays.split(12 * book.Hour)
	morning.release(t, nodes[0], false)
	morning.release(t, nodes[1], true)
	got := follow(t, f, len(morning.feed(false))/2)
	if sent := nodes[1].Counters().Packets; sent != 0 {
		t.Errorf("a node that does not lead sent %d packets", sent)
	}

	// The new leader has commands that the old one committed and never published.
	check(t, nodes[0].Close())
	rest[:100].release(t, nodes[1], true)
	rest[100:].release(t, nodes[1], false)
	if got = append(got, follow(t, f, 0)...); !bytes.Equal(got, oneDay.feed(false)) {
		t.Fatalf("got %d bytes that are not the day's %d", len(got), len(oneDay.feed(false)))
	}
	if want := twoDays.feed(false)[len(got):]; !bytes.Equal(follow(t, f, len(want)), want) || f.Sequence() != nodes[1].Counters().Messages {
		t.Errorf("the next day is wrong, at message %d", f.Sequence())
	}
}

func TestALateJoinerStartsFromASnapshot(t *testing.T) {
	nodes, f := startFollowed(t, 2, true)
	check(t, nodes[0].Close())
	before, after := oneDay.split(15*book.Hour + 55*book.Minute)
	before.release(t, nodes[1], true)
	nodes[1].Lead()
	snapshot := follow(t, f, 1)
	if f.Sequence() != 0 || f.CaughtUp() {
		t.Errorf("the first message has number %d, and caught up is %v", f.Sequence(), f.CaughtUp())
	}
	after.release(t, nodes[1], false)
	got := append(snapshot, follow(t, f, 0)...)
	if live := oneDay.feed(false)[len(before.feed(false)):]; !bytes.HasSuffix(got, live) || len(got) >= len(oneDay.feed(false)) {
		t.Fatal("the snapshot was not followed by exactly the later messages")
	} else {
		sameBook(t, rebuild(t, got[:len(got)-len(live)]), rebuild(t, before.feed(false)))
	}
	sameBook(t, rebuild(t, got), rebuild(t, oneDay.feed(false)))
}

func TestAStrictSnapshotIsPlainGLIMPSE(t *testing.T) {
	s := start(t, Config{})
	_, address := s.Addrs()
	if _, err := soup.Dial(t.Context(), address.String(), soup.Login{Next: 1}); err != soup.NoSuchSession {
		t.Errorf("before the first day: %v", err)
	}
	s.Plan(1, true)
	morning, _ := oneDay.split(12 * book.Hour)
	morning.release(t, s, false)
	if _, err := soup.Dial(t.Context(), address.String(), soup.Login{Session: "OTHER", Next: 1}); err != soup.NoSuchSession {
		t.Errorf("for another session: %v", err)
	}
	silent := must(net.Dial("tcp", address.String()))
	defer silent.Close()

	client := must(soup.Dial(t.Context(), address.String(), soup.Login{User: "ANYONE", Next: 1}))
	defer client.Close()
	var types, last []byte
	for message, err := client.Receive(); err != soup.ErrEnded; message, err = client.Receive() {
		types, last = append(types, must(message, err)[0]), slices.Clone(message)
	}
	orders := len(rebuild(t, morning.feed(true)).Orders())
	if want := "SSSRRRHHH" + strings.Repeat("A", orders) + "G"; strings.ReplaceAll(string(types), "F", "A") != want {
		t.Errorf("the types are %s, want %s", types, want)
	}
	if want := fmt.Sprintf("G%20d", s.Counters().Messages+1); string(last) != want || client.Session() != string(todaysSession[:]) {
		t.Errorf("session %s ends with %q, want %q", client.Session(), last, want)
	}
}

func TestRerequests(t *testing.T) {
	s := start(t, Config{})
	oneDay.release(t, s, true)
	address, _ := s.Addrs()
	client, frames, last := listener(t), oneDay.feed(false), s.Counters().Messages
	ask := func(session mold.Session, first uint64, count uint16) []byte {
		return mold.Header{Session: session, Sequence: first, Count: count}.Append(nil)
	}
	for _, c := range []struct{ first, count, want uint64 }{{1, 3, 3}, {700, 1, 1}, {last - 1, 9, 2}, {2, 0xFFFF, 0}} {
		// Answers come in order, so any to these would be read in place of the right one.
		for _, bad := range [][]byte{
			{}, ask(todaysSession, 1, 1)[:19], append(ask(todaysSession, 1, 1), 0, 0), ask(mold.Session{}, 1, 1),
			ask(todaysSession, 0, 1), ask(todaysSession, 1, 0), ask(todaysSession, last+1, 1), ask(todaysSession, 1<<64-1, 1),
		} {
			must(client.WriteTo(bad, address))
		}
		must(client.WriteTo(ask(todaysSession, c.first, uint16(c.count)), address))
		h, body, err := mold.Parse(receive(client))
		check(t, err)
		offset, _ := mold.Fit(frames, int(c.first-1))
		size, count := mold.Fit(frames[offset:min(offset+mold.MaxBody, len(frames))], int(c.count))
		if h.Sequence != c.first || c.want != 0 && count != int(c.want) || !bytes.Equal(body, frames[offset:offset+size]) {
			t.Errorf("%d from %d was answered by %+v", c.count, c.first, h)
		}
	}
}

func TestHeartbeatsGiveTheNextNumberAndThenTheEnd(t *testing.T) {
	conn := listener(t)
	s := start(t, Config{To: conn.LocalAddr().String()})
	morning, rest := oneDay.split(12 * book.Hour)
	morning.release(t, s, true)
	s.Lead()
	want := mold.Header{Session: todaysSession, Sequence: s.Counters().Messages + 1}
	for range 2 {
		if got := receive(conn); !bytes.Equal(got, want.Append(nil)) {
			t.Fatalf("got % x, want %+v", got, want)
		}
	}
	s.leading.Store(false)
	rest.release(t, s, true)
	s.Lead()
	end := mold.Header{Session: todaysSession, Sequence: s.Counters().Messages + 1, Count: mold.EndOfSession}
	for !bytes.Equal(receive(conn), end.Append(nil)) {
	}
}

func TestARestoredServiceGoesOnWithTheSameNumbersAndBytes(t *testing.T) {
	before, after := oneDay.split(15 * book.Hour)
	store := retransmit.NewStore(t.TempDir())
	first := start(t, Config{Store: store})
	shadow := first.Shadow()
	for _, s := range []*Service{first, shadow} {
		s.Plan(7, true)
		before.release(t, s, true)
	}
	state := shadow.AppendSnapshot(nil)
	if own := first.AppendSnapshot(nil); !bytes.Equal(own, state) {
		t.Fatalf("the snapshot is % x, and its shadow's % x", own, state)
	}
	after[:200].release(t, first, false)
	var transfer bytes.Buffer
	check(t, errors.Join(store.Checkpoint(func() error { return store.Export(&transfer) }), first.Close()))
	newDisk := retransmit.NewStore(t.TempDir())
	check(t, newDisk.Import(&transfer))

	for name, store := range map[string]*retransmit.Store{"after a restart": store, "on a new node": newDisk} {
		s := start(t, Config{Store: store})
		check(t, s.Restore(state))
		after.release(t, s, true)
		day := s.current.Load()
		got := make([]byte, day.log.Size())
		must(day.log.ReadAt(got, 0))
		if !bytes.Equal(got, oneDay.feed(true)) || string(day.name[:]) != "2026121807" || !day.ended.Load() {
			t.Errorf("%s, session %s has %d bytes that are not the day's", name, day.name, len(got))
		}
	}
}

func TestVersionOneOfTheSnapshotIsStillRead(t *testing.T) {
	state := must(hex.DecodeString("010701" + "01622935010100000000000000000000000000000000000000040066656564" + "0101"))
	s := start(t, Config{})
	for size := range len(state) {
		if size != 1 && s.Restore(state[:size]) == nil {
			t.Errorf("its first %d bytes were taken", size)
		}
	}
	check(t, s.Restore(state))
	if day := s.current.Load(); string(day.name[:]) != "2026121807" || !day.strict || !bytes.Equal(s.AppendSnapshot(nil), state) {
		t.Errorf("got session %s and the snapshot %x", day.name, s.AppendSnapshot(nil))
	}
}

func TestPublishingAllocatesNothing(t *testing.T) {
	s := start(t, Config{To: listener(t).LocalAddr().String()})
	morning, rest := oneDay.split(12 * book.Hour)
	morning.release(t, s, false)
	record := new(engine.Record)
	if n := testing.AllocsPerRun(len(rest)-1, func() {
		s.Release(record, rest[0].events)
		rest = rest[1:]
		s.Flush()
	}); n != 0 {
		t.Errorf("%v allocations a command", n)
	}
}

func TestMulticastReachesEveryListener(t *testing.T) {
	interfaces := must(net.Interfaces())
	lo := interfaces[slices.IndexFunc(interfaces, func(i net.Interface) bool { return i.Flags&net.FlagLoopback != 0 })].Name
	group := fmt.Sprintf("239.255.77.1:%d", listener(t).LocalAddr().(*net.UDPAddr).Port^1)
	s := start(t, Config{To: group, Interface: lo, TTL: 1})
	rerequest, _ := s.Addrs()
	var followers []*itch.Follower
	for range 2 {
		f, err := itch.Follow(itch.Source{Feed: group, Interface: lo, Rerequest: []string{rerequest.String()}})
		if err != nil {
			t.Skip(err)
		}
		defer f.Close()
		followers = append(followers, f)
	}
	oneDay.release(t, s, false)
	for i, f := range followers {
		if got := follow(t, f, 0); !bytes.Equal(got, oneDay.feed(false)) {
			t.Errorf("listener %d got %d bytes that are not the day's", i, len(got))
		}
	}
}

func TestTsharkReadsOurPackets(t *testing.T) {
	tshark, text2pcap := testenv.Peer(t, "tshark"), testenv.Peer(t, "text2pcap")
	if testing.Short() {
		t.Skip("tshark is slow to start")
	}
	conn := listener(t)
	s := start(t, Config{To: conn.LocalAddr().String()})
	opening := oneDay[:200]
	opening.release(t, s, false)
	var dump bytes.Buffer
	for next := uint64(0); next <= s.Counters().Messages; {
		datagram := receive(conn)
		next = must(mold.ParseHeader(datagram)).End()
		fmt.Fprintf(&dump, "0000 % x\n", datagram)
	}
	text, capture := filepath.Join(t.TempDir(), "dump"), filepath.Join(t.TempDir(), "feed.pcap")
	check(t, os.WriteFile(text, dump.Bytes(), 0o600))
	check(t, exec.Command(text2pcap, "-q", "-u", "9000,9003", text, capture).Run())
	out := must(exec.Command(tshark, "-n", "-r", capture, "-d", "udp.port==9003,moldudp64", "-Y", "moldudp64.count > 0", "-T", "fields",
		"-e", "moldudp64.session", "-e", "moldudp64.sequence", "-e", "moldudp64.msgdata").Output())

	var got []byte
	next := 1
	for line := range strings.Lines(string(out)) {
		fields := strings.Fields(line)
		if fields[0] != string(todaysSession[:]) || fields[1] != fmt.Sprint(next) {
			t.Fatalf("tshark reads %.40s at message %d", line, next)
		}
		for message := range strings.SplitSeq(fields[2], ",") {
			got, next = append(append(got, 0, byte(len(message)/2)), must(hex.DecodeString(message))...), next+1
		}
	}
	if want := opening.feed(false); !bytes.Equal(got, want) {
		t.Errorf("tshark found %d bytes of messages, not our %d", len(got), len(want))
	}
}
