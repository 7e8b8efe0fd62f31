package gateway

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/engine"
	"github.com/lastcall/lastcall/internal/protocol/ouch"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/internal/sys/socket"
	"github.com/lastcall/lastcall/market"
)

var update = flag.Bool("update", false, "rewrite the golden files")

// peer is the far end of a connection to a rig that the test steps by itself.
type peer struct {
	*rig
	fd      int
	conn    *conn
	replies []byte
}

func (r *rig) plugIn(user string) *peer {
	fds, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	if err != nil || unix.SetNonblock(fds[0], true) != nil || unix.SetNonblock(fds[1], true) != nil {
		r.t.Fatal("no socket pair:", err)
	}
	r.t.Cleanup(func() { unix.Close(fds[1]) })
	c := &conn{fd: fds[0], user: user, silenceLimit: time.Hour, in: make([]byte, receiveBytes)}
	r.g.adopt(c)
	return &peer{r, fds[1], c, make([]byte, transmitBytes)}
}

// exchange sends some bytes, and returns what comes back.
func (p *peer) exchange(stream []byte) []byte {
	for len(stream) > 0 && p.conn.leaving == nil {
		n, _ := socket.Send(p.fd, stream)
		stream, p.g.streak = stream[n:], 0
		p.settle()
	}
	n, _ := socket.Receive(p.fd, p.replies)
	return p.replies[:n]
}

func packets(requests ...ouch.Request) (stream []byte) {
	for _, r := range requests {
		stream = soup.Append(stream, soup.Unsequenced, r.Append(nil))
	}
	return stream
}

func TestOrdersAllocateNothing(t *testing.T) {
	alice := newRig(t, retransmit.NewStore(t.TempDir()), nil).plugIn("ALICE")
	requests := []ouch.Request{
		with(buy(0, 300, ten), ouch.TagMaxFloor, 100).WithMemo("memo"), sell(0, 100, ten),
		replace(0, 0, 500, ten-book.Cent), reduce(0, 400), ouch.NewCancel(0), buy(0, 0, ten),
	}
	var ref ouch.Ref
	stream := make([]byte, 0, 1024)
	allocations := testing.AllocsPerRun(2000, func() {
		requests[2].Existing, stream = ref+1, stream[:0]
		for i, offset := range [...]ouch.Ref{1, 2, 3, 3, 3, 4} {
			requests[i].Ref = ref + offset
			at := len(stream)
			stream = requests[i].Append(soup.Begin(stream, soup.Unsequenced))
			soup.Finish(stream[at:])
		}
		if ref += 4; len(alice.exchange(stream)) == 0 {
			t.Fatal("no reply")
		}
	})
	if taken := alice.g.Counters.Requests.Load(); allocations != 0 || taken != 6*2001 || alice.g.Counters.Blocked.Load() != 0 {
		t.Errorf("%v allocations a round, with %d requests taken", allocations, taken)
	}
}

// sampleStream leaves orders of several kinds open.
var sampleStream = packets(
	ouch.NewOrder(1, abc, book.Order{Qty: 500, Price: ten, TIF: book.GTC, Show: 200}).WithMemo("kept"), sell(2, 100, ten),
	ouch.NewAmend(1, 3, 0, 700).WithMemo("amended"), with(with(sell(1, 150, 11*book.Dollar), ouch.TagChannel, 3), ouch.TagGroup, 5),
	ouch.NewOrder(4, def, book.Order{Qty: 100, Type: book.MOC}), ouch.NewCross(5, def, book.Order{Qty: 100, Price: ten}),
	reduce(3, 600), ouch.Request{Type: ouch.Modify, Ref: 3, Side: 'B', Qty: 500},
	ouch.Request{Type: ouch.MassCancel, Ref: 6, Symbol: def}, ouch.Request{Type: ouch.Disable, Ref: 7},
)

func golden(t *testing.T, name string, got []byte) {
	t.Helper()
	if *update {
		if err := os.WriteFile(name, got, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	if want, err := os.ReadFile(name); err != nil || !bytes.Equal(got, want) {
		t.Errorf("%s: the stored format has changed, and needs a new version (%v)\n got %x\nwant %x", name, err, got, want)
	}
}

func TestSnapshotFormat(t *testing.T) {
	dir := t.TempDir()
	alice := newRig(t, retransmit.NewStore(dir), nil).plugIn("ALICE")
	alice.exchange(sampleStream)
	state := alice.g.AppendSnapshot(nil)
	golden(t, "testdata/snapshot-v1.bin", state)
	if err := alice.g.Ledger.Close(); err != nil {
		t.Fatal(err)
	}

	restored := NewLedger(retransmit.NewStore(dir))
	defer restored.Close()
	if err := restored.Restore(state); err != nil {
		t.Fatal(err)
	}
	if o := restored.orders.named(0, 0, 3); o == nil || o.open != 400 || o.filled != 100 || !restored.ports[0].disabled {
		t.Errorf("the replaced order came back as %+v", o)
	}
	if !bytes.Equal(restored.AppendSnapshot(nil), state) {
		t.Error("a restored ledger has another snapshot")
	}
	for cut := range len(state) {
		short := NewLedger(retransmit.NewStore(dir))
		if short.Restore(state[:cut]) == nil {
			t.Errorf("a snapshot cut to %d bytes was taken", cut)
		}
		short.Close()
	}
}

func TestNoteFormats(t *testing.T) {
	order := buy(9, 100, ten)
	notes := [][]byte{
		UserNote("ALICE"), EnableNote("ALICE", false), appendRequestNote(nil, 1, ouch.WrongPartition, "west", order.Append(nil)),
		DaySettings{Partition: 2, StrictFeed: true}.Note(),
	}
	golden(t, "testdata/notes-v1.bin", bytes.Join(notes, []byte{'\n'}))

	var printer NotePrinter
	var text []byte
	for _, note := range notes[:3] {
		text = printer.Append(text, &engine.Record{Note: note})
	}
	if want := "user ALICE: message O, UserRefNum 9, refused: wrong_partition\n"; !bytes.HasSuffix(text, []byte(want)) {
		t.Errorf("the notes print as\n%s", text)
	}
	ledger := NewLedger(nil)
	if ledger.Release(&engine.Record{Note: []byte("from a later version"), NoteOnly: true}, nil); ledger.Flush() == nil {
		t.Error("a note of an unknown kind was passed over")
	}
}

// tally is a client's own account of its open shares, kept from the replies alone.
type tally struct {
	open    map[book.OrderID]int // by the name of the order's current Ref
	answers int
	rest    []byte // of a packet that has not come whole
}

func (c *tally) read(t *testing.T, stream []byte) {
	for c.rest = append(c.rest, stream...); ; {
		kind, payload, n, err := soup.Cut(c.rest)
		if n == 0 && err == nil {
			return
		}
		var r ouch.Reply
		if c.rest = c.rest[n:]; err != nil || kind == soup.Sequenced && r.Decode(payload) != nil {
			t.Fatalf("the gateway sent %q", payload)
		}
		if _, ok := r.Memo(); ok {
			c.answers++
		}
		channel := uint8(r.Options.Number(ouch.TagChannel))
		name := orderID(0, channel, r.Ref)
		switch _, live := c.open[name]; {
		case r.Type == ouch.Accepted && r.Side == ouch.CrossSide: // It is done at once, and has two sides.
		case r.Type == ouch.Replaced:
			delete(c.open, orderID(0, channel, r.OldRef))
			fallthrough
		case r.Type == ouch.Accepted, r.Type == ouch.Modified:
			c.open[name] = int(r.Qty)
		case live && (r.Type == ouch.Executed || r.Type == ouch.Canceled):
			c.open[name] -= int(r.Qty)
		}
		if c.open[name] == 0 {
			delete(c.open, name)
		}
	}
}

// checkAgreement stops the engine. Nothing may be in flight, and the client, the gateway and the market must
// have the same open orders.
func (p *peer) checkAgreement(t *testing.T, client *tally) {
	ln := p.conn.line
	if ln.inFlight != 0 || ln.replacing != 0 || ln.account.entering != 0 || ln.offeredRef != ln.nextRef || p.conn.waiting {
		t.Fatalf("something is still in flight: %d, %d, %d", ln.inFlight, ln.replacing, ln.account.entering)
	}
	p.e.Stop()
	for _, err := p.e.Step(); err == nil; _, err = p.e.Step() {
	}
	err := p.e.Query(t.Context(), func(m *market.Market) {
		for o := range p.g.orders.all(&ln.orders) {
			if resting, _ := m.Lookup(o.id); resting.Open != o.open || resting.Filled != o.filled || client.open[o.name()] != int(o.open) || o.changing {
				t.Errorf("the client has %d shares, the gateway %+v, and the market %+v", client.open[o.name()], o, resting)
			}
		}
		if live := m.Symbols()[0].Orders + m.Symbols()[1].Orders; live != ln.orders.count || live != len(client.open) {
			t.Errorf("the client has %d orders, the gateway %d, and the market %d", len(client.open), ln.orders.count, live)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func randomRequest(random *rand.Rand, ref ouch.Ref) ouch.Request {
	sometimes := func(values int) uint8 { return uint8(random.IntN(1+values) * int(bit(random.IntN(8) == 0))) }
	o := book.Order{
		Side: book.Side(random.IntN(2)), Qty: book.Qty(50 + 50*random.IntN(12)), Price: ten + book.Cent*book.Price(random.IntN(7)-3),
		TIF: book.TimeInForce(sometimes(3)), Flags: book.Flags(sometimes(63)), Type: book.OrderType(sometimes(2)), Peg: book.Peg(sometimes(4)),
		SelfTrade: book.SelfTrade(sometimes(4)), Key: book.SelfTradeKey{1}, Show: 100 * book.Qty(sometimes(2)),
		Stop: ten * book.Price(sometimes(1)), Terms: book.Terms(sometimes(1)), Protection: book.Protection(sometimes(2)),
	}
	if o.Type == book.MOC || sometimes(1) == 1 {
		o.Price = book.Market
	}
	switch earlier := ref - ouch.Ref(random.IntN(12)); random.IntN(16) {
	case 0, 1:
		return ouch.NewAmend(earlier, ref, o.Price*book.Price(random.IntN(2)), o.Qty)
	case 2:
		return replace(earlier, ref, uint32(o.Qty), o.Price)
	case 3, 4:
		return reduce(earlier, uint32(o.Qty)*uint32(random.IntN(2)))
	case 5:
		return ouch.Request{Type: ouch.Modify, Ref: earlier, Side: 'S', Qty: uint32(o.Qty)}
	case 6:
		return ouch.NewCross(ref, abc, book.Order{Qty: o.Qty, Price: o.Price})
	}
	return ouch.NewOrder(ref, abc, o)
}

func TestEveryRequestIsAnsweredAndNoShareIsLost(t *testing.T) {
	const bursts, burst = 60, 12
	periods := []book.Time{15*book.Hour + 51*book.Minute, 15*book.Hour + 58*book.Minute, 16*book.Hour + 20*book.Minute}
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			alice, client := newRig(t, retransmit.NewStore(t.TempDir()), nil).plugIn("ALICE"), tally{open: map[book.OrderID]int{}}
			random, requests := rand.New(rand.NewPCG(seed, 0)), make([]ouch.Request, burst)
			for i := range bursts {
				if period := i/10 - 3; period >= 0 && period < int(seed%4) {
					alice.clock.Set(int64(periods[period]))
				}
				for j := range requests {
					requests[j] = randomRequest(random, ouch.Ref(20+i*burst+j)).WithMemo("")
				}
				client.read(t, alice.exchange(packets(requests...)))
			}
			if alice.checkAgreement(t, &client); client.answers != bursts*burst || len(client.open) == 0 {
				t.Errorf("%d answers to %d requests, and %d orders left", client.answers, bursts*burst, len(client.open))
			}
		})
	}
}

// FuzzStream sends any bytes after a login.
func FuzzStream(f *testing.F) {
	f.Add(sampleStream)
	f.Add(packets(with(buy(1, 500, ten), ouch.TagAIQStrategy, 'D'), with(sell(2, 250, ten), ouch.TagAIQStrategy, 'D'), replace(1, 3, 100, ten), ouch.NewCancel(3)))
	f.Add(packets(buy(1, 150, ten), ouch.NewCross(2, abc, book.Order{Qty: 100, Price: ten}), with(sell(3, 100, book.Market), ouch.TagStopPrice, uint64(ten))))
	f.Add(append(soup.Append(nil, soup.Debug, []byte("x")), 0, 1, 'R', 0, 2, 'U', 'Q', 0, 1, 'O'))
	f.Fuzz(func(t *testing.T, stream []byte) {
		alice, client := newRig(t, retransmit.NewStore(t.TempDir()), nil).plugIn("ALICE"), tally{open: map[book.OrderID]int{}}
		for piece := range slices.Chunk(stream, 512) { // The replies to so little fit the socket.
			client.read(t, alice.exchange(piece))
		}
		alice.checkAgreement(t, &client)
	})
}

func FuzzSnapshot(f *testing.F) {
	store := retransmit.NewStore(f.TempDir())
	alice := newRig(f, store, nil).plugIn("ALICE")
	alice.exchange(sampleStream)
	alice.g.Ledger.Close() // With no marks of streams, whose checksums would stop nearly every change.
	f.Add(alice.g.AppendSnapshot(nil))
	f.Fuzz(func(t *testing.T, state []byte) {
		ledger := NewLedger(store)
		defer ledger.Close()
		if ledger.Restore(state) != nil {
			return
		}
		for _, p := range ledger.ports {
			for o := range ledger.orders.all(&p.orders) {
				if ledger.restate(o, 0); ledger.orders.named(p.number, o.channel(), o.ref) != o {
					t.Fatalf("order %d cannot be found by its Ref", o.id)
				}
			}
		}
	})
}

// BenchmarkOrders times plain orders from the socket to their replies, 64 to a write. Half of them trade.
func BenchmarkOrders(b *testing.B) {
	alice := newRig(b, retransmit.NewStore(b.TempDir()), nil).plugIn("ALICE")
	requests, stream := []ouch.Request{buy(0, 100, ten), sell(0, 100, ten)}, make([]byte, 0, 4096)
	b.ReportAllocs()
	for i := range b.N {
		r, at := &requests[i%2], len(stream)
		r.Ref = ouch.Ref(i + 1)
		stream = r.Append(soup.Begin(stream, soup.Unsequenced))
		soup.Finish(stream[at:])
		if i%64 == 63 {
			alice.exchange(stream)
			stream = stream[:0]
		}
	}
}
