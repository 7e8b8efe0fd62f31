package ouch

import (
	"bytes"
	"encoding/hex"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/market"
)

var (
	abc = market.NameOf("ABC")
	id  = ClOrdIDOf("id")
)

// The layouts, spelt out by hand from the specification: a symbol, a price, a ClOrdID and a time.
const (
	hexABC   = " 4142432020202020 "
	hexPrice = " 00000000000186a0 "
	hexID    = " 6964202020202020202020202020 "
	hexTime  = " 0000000000000009 "
)

func unhex(t testing.TB, text string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

var requestSamples = map[string]Request{
	"4f 00000001 42 00000064" + hexABC + hexPrice + "30 59 41 4e 43" + hexID + "0003 020c50": {
		Type: Enter, Ref: 1, Side: 'B', Qty: 100, Symbol: abc, Price: 100_000, TIF: '0', Display: 'Y', Capacity: 'A',
		Sweep: 'N', CrossType: 'C', ClOrdID: id, Options: Options{2, 12, 'P'},
	},
	"55 00000001 00000002 00000064" + hexPrice + "30 59 4e" + hexID + "0000": {
		Type: Replace, Existing: 1, Ref: 2, Qty: 100, Price: 100_000, TIF: '0', Display: 'Y', Sweep: 'N', ClOrdID: id,
	},
	"58 00000001 00000064 0000":              {Type: Cancel, Ref: 1, Qty: 100},
	"4d 00000001 54 00000064 0000":           {Type: Modify, Ref: 1, Side: 'T', Qty: 100},
	"43 00000001 37202020" + hexABC + "0000": {Type: MassCancel, Ref: 1, Firm: Firm([]byte("7   ")), Symbol: abc},
	"44 00000001 37202020 0000":              {Type: Disable, Ref: 1, Firm: Firm([]byte("7   "))},
	"45 00000001 37202020 0000":              {Type: Enable, Ref: 1, Firm: Firm([]byte("7   "))},
	"51 0000":                                {Type: AccountQuery},
}

var replySamples = map[string]Reply{
	"53" + hexTime + "45": {Type: System, Code: 'E'},
	"41" + hexTime + "00000001 42 00000064" + hexABC + hexPrice + "30 59 0000000000000005 41 4e 43 4c" + hexID + "0000": {
		Type: Accepted, Ref: 1, Side: 'B', Qty: 100, Symbol: abc, Price: 100_000, TIF: '0', Display: 'Y', OrderRef: 5,
		Capacity: 'A', Sweep: 'N', CrossType: 'C', State: 'L', ClOrdID: id,
	},
	"55" + hexTime + "00000001 00000002 42 00000064" + hexABC + hexPrice + "30 59 0000000000000005 41 4e 43 4c" + hexID + "0000": {
		Type: Replaced, OldRef: 1, Ref: 2, Side: 'B', Qty: 100, Symbol: abc, Price: 100_000, TIF: '0', Display: 'Y', OrderRef: 5,
		Capacity: 'A', Sweep: 'N', CrossType: 'C', State: 'L', ClOrdID: id,
	},
	"43" + hexTime + "00000001 00000064 55 0000": {Type: Canceled, Ref: 1, Qty: 100, Code: 'U'},
	"45" + hexTime + "00000001 00000064" + hexPrice + "52 0000000000000005 0000": {
		Type: Executed, Ref: 1, Qty: 100, Price: 100_000, Liquidity: 'R', Match: 5,
	},
	"4a" + hexTime + "00000001 001d" + hexID + "0000":                {Type: Rejected, Ref: 1, Reject: 0x1D, ClOrdID: id},
	"42" + hexTime + "00000001 0000000000000009 45" + hexID + "0000": {Type: Broken, Ref: 1, Match: 9, Code: 'E', ClOrdID: id},
	"49" + hexTime + "00000001 0000":                                 {Type: CancelRejected, Ref: 1},
	"4d" + hexTime + "00000001 54 00000064 0000":                     {Type: Modified, Ref: 1, Side: 'T', Qty: 100},
	"52" + hexTime + "00000001 52 0000":                              {Type: Restated, Ref: 1, Code: 'R'},
	"58" + hexTime + "00000001 37202020" + hexABC + "0000":           {Type: MassCanceled, Ref: 1, Firm: Firm([]byte("7   ")), Symbol: abc},
	"47" + hexTime + "00000001 37202020 0000":                        {Type: Disabled, Ref: 1, Firm: Firm([]byte("7   "))},
	"4b" + hexTime + "00000001 37202020 0000":                        {Type: Enabled, Ref: 1, Firm: Firm([]byte("7   "))},
	"51" + hexTime + "00000001 0000":                                 {Type: NextRef, Ref: 1},
}

type message[T any] interface {
	*T
	Append([]byte) []byte
	Decode([]byte) error
}

// checkLayout checks both directions, and that only the types in short may leave out their appendage length.
func checkLayout[T any, M message[T]](t *testing.T, wire []byte, want T, short string) {
	var got T
	if err := M(&got).Decode(wire); err != nil || !cmp.Equal(got, want) {
		t.Errorf("%c: %v %s", wire[0], err, cmp.Diff(want, got))
	}
	if encoded := M(&want).Append(nil); !bytes.Equal(encoded, wire) {
		t.Errorf("%c is encoded as %x, not %x", wire[0], encoded, wire)
	}
	for size := range len(wire) + 2 {
		valid := size == len(wire) || size == len(wire)-2 && strings.Contains(short, string(wire[:1]))
		if err := M(&got).Decode(append(wire, 0)[:size]); (err == nil) != valid {
			t.Errorf("%c in %d bytes: %v", wire[0], size, err)
		}
	}
}

func TestLayouts(t *testing.T) {
	for text, want := range requestSamples {
		checkLayout(t, unhex(t, text), want, "XMQ")
	}
	for text, want := range replySamples {
		want.Time = 9
		checkLayout(t, unhex(t, text), want, "BCJIMQ")
	}
}

func TestRealCaptures(t *testing.T) {
	captured := func(name string, into interface{ Decode([]byte) error }) {
		_, payload, _, err := soup.Cut(testenv.Capture(t, name)[0])
		if err != nil || into.Decode(payload) != nil {
			t.Fatalf("%s: cannot read %x", name, payload)
		}
	}
	var enter, cancel Request
	var accepted, canceled Reply
	captured("ouch-enter", &enter)
	captured("ouch-cancel", &cancel)
	captured("ouch-accepted", &accepted)
	captured("ouch-canceled", &canceled)
	firm, _ := accepted.Options.Find(TagFirm)
	got := []any{
		enter.Ref, enter.Side, enter.Qty, enter.Symbol.String(), PriceOf(enter.Price).String(), cancel.Ref, cancel.Qty,
		accepted.Ref, accepted.Side, accepted.Qty, accepted.Symbol.String(), PriceOf(accepted.Price).String(), string(firm),
		canceled.Ref, canceled.Qty, canceled.Code,
	}
	want := []any{
		Ref(113), byte('T'), uint32(225), "CVLT", "63.02", Ref(7679601), uint32(0),
		Ref(7682701), byte('B'), uint32(40), "ADBE", "477.78", "MLRO", Ref(7682701), uint32(40), byte('U'),
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if _, refusal := enter.Order(7); refusal != WrongFirm {
		t.Errorf("an order for another firm is refused as %q", refusal)
	}
}

func TestEveryOrderSurvivesTheWire(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		small := func(most uint8) uint8 { return rapid.Uint8Range(0, most).Draw(t, "") }
		price := rapid.SampledFrom([]book.Price{book.NoPrice, book.Market, 1, book.MaxPrice, -1})
		qty := rapid.SampledFrom([]book.Qty{0, 100, book.MaxQty, -1})
		want := book.Order{
			Price: price.Draw(t, "price"), Qty: qty.Draw(t, "qty"), Side: book.Side(small(1)), TIF: book.TimeInForce(small(4)), Broker: 7,
			Flags: book.Flags(small(63)), Type: book.OrderType(small(3)), Peg: book.Peg(small(4)), Seek: book.Seek(small(2)),
			Protection: book.Protection(small(2)), SelfTrade: book.SelfTrade(small(4)), Terms: book.Terms(small(255)),
			Cross: book.CrossType(small(6)), Show: qty.Draw(t, "show"), MinQty: qty.Draw(t, "min"), Stop: price.Draw(t, "stop"),
			Expire: book.Date(small(1)) * 2026_12_18, Key: book.SelfTradeKey{small(1), 7: small(1)},
		}
		sent := NewOrder(1, abc, want).WithMemo(strings.Repeat("m", MaxMemo+1))
		var received Request
		if err := received.Decode(sent.Append(nil)); err != nil {
			t.Fatal(err)
		}
		if got, refusal := received.Order(7); got != want || refusal != 0 {
			t.Fatalf("refusal %q\n%s", refusal, cmp.Diff(want, got))
		}
	})
}

func TestStandardFieldsAndTags(t *testing.T) {
	tag := func(tag Tag, value uint64) func(*Request) {
		return func(r *Request) { r.Options = r.Options.WithNumber(tag, value) }
	}
	onClose := func(r *Request) { r.CrossType = 'C' }
	atMarket := func(field uint64) func(*Request) { return func(r *Request) { r.Price = field } }
	for name, c := range map[string]struct {
		edits   []func(*Request)
		want    func(*book.Order)
		refusal Reason
	}{
		"visible is anonymous": {edits: edits(func(r *Request) { r.Display = 'Y' }), want: func(o *book.Order) { o.Flags = book.Anonymous }},
		"extended hours":       {edits: edits(func(r *Request) { r.TIF, r.Sweep = '5', 'Y' }), want: func(*book.Order) {}},
		"200,000":              {edits: edits(atMarket(2_000_000_000)), want: func(o *book.Order) { o.Price = book.Market }},
		"the largest integer":  {edits: edits(atMarket(math.MaxUint64)), want: func(o *book.Order) { o.Price = book.Market }},
		"a price that wraps":   {edits: edits(atMarket(1<<32 + 100_000)), want: func(o *book.Order) { o.Price = -1 }},
		"MOC":                  {edits: edits(onClose, atMarket(MarketPrice)), want: func(o *book.Order) { o.Type, o.Price = book.MOC, 0 }},
		"LOC":                  {edits: edits(onClose), want: func(o *book.Order) { o.Type = book.LOC }},
		"imbalance only":       {edits: edits(onClose, tag(TagHandleInst, 'I')), want: func(o *book.Order) { o.Type = book.Offset }},
		"FOK":                  {edits: edits(func(r *Request) { r.TIF = '3' }, tag(TagMinQty, 100)), want: func(o *book.Order) { o.TIF = book.FOK }},
		"midpoint":             {edits: edits(tag(TagPriceType, 'm'), tag(TagPegOffset, 0)), want: func(o *book.Order) { o.Peg = book.PegMid }},
		"firm-wide AIQ":        {edits: edits(tag(TagAIQStrategy, 'W')), want: func(o *book.Order) { o.SelfTrade, o.Key = book.CancelNewest, firmWide }},
		"AIQ group":            {edits: edits(tag(TagAIQStrategy, 'Y'), tag(TagAIQGroup, 0x4142)), want: func(o *book.Order) { o.SelfTrade, o.Key = book.Decrement, book.SelfTradeKey{'A', 'B'} }},

		"side":           {edits: edits(func(r *Request) { r.Side = 'b' }), refusal: BadSide},
		"display":        {edits: edits(func(r *Request) { r.Display = 'Z' }), refusal: BadDisplay},
		"after hours":    {edits: edits(func(r *Request) { r.TIF = 'E' }), refusal: BadTIF},
		"seconds":        {edits: edits(tag(TagExpireTime, 60)), refusal: BadTIF},
		"capacity":       {edits: edits(func(r *Request) { r.Capacity = 0 }), refusal: BadCapacity},
		"on open":        {edits: edits(func(r *Request) { r.CrossType = 'O' }), refusal: BadCrossType},
		"protected ISO":  {edits: edits(func(r *Request) { r.Sweep = 'Y' }, tag(TagProtection, 'R')), refusal: BadSweep},
		"peg offset":     {edits: edits(tag(TagPegOffset, 100)), refusal: BadPeg},
		"affiliates":     {edits: edits(tag(TagAIQStrategy, 'P')), refusal: BadSelfTrade},
		"trade now":      {edits: edits(tag(TagTradeNow, 'Y')), refusal: BadOption},
		"port's default": {edits: edits(tag(TagTradeNow, ' '))},
		"a tag twice":    {edits: edits(tag(TagMaxFloor, 100), tag(TagMaxFloor, 200)), refusal: BadOption},
		"an unknown tag": {edits: edits(tag(99, 0)), refusal: BadOption},
	} {
		want := book.Order{Qty: 100, Price: 100_000, Broker: 7}
		r := NewOrder(1, abc, want)
		for _, edit := range c.edits {
			edit(&r)
		}
		got, refusal := r.Order(7)
		if c.want != nil {
			c.want(&want)
		}
		if refusal != c.refusal || refusal == 0 && got != want {
			t.Errorf("%s: refusal %q, want %q\n%s", name, refusal, c.refusal, cmp.Diff(want, got))
		}
	}
}

func edits(all ...func(*Request)) []func(*Request) { return all }

func TestEveryReasonIsSpeltOut(t *testing.T) {
	for r := BadSide; r <= OverMessageRate; r++ {
		if r.String() == "" || r.Message() == "" || book.Reason(r).String() != "" {
			t.Errorf("reason %d has no text, or is one of the market's", r)
		}
	}
}

func roundTrip[T any, M message[T]](t *testing.T, wire []byte) (first T, ok bool) {
	var second T
	if M(&first).Decode(wire) != nil {
		return first, false
	}
	again := M(&first).Append(nil)
	if err := M(&second).Decode(again); err != nil || !bytes.HasPrefix(again, wire) || !cmp.Equal(first, second) {
		t.Fatalf("%x came back as %x (%v)", wire, again, err)
	}
	return first, true
}

func FuzzDecode(f *testing.F) {
	for text := range requestSamples {
		f.Add(unhex(f, text))
	}
	for text := range replySamples {
		f.Add(unhex(f, text))
	}
	full := NewOrder(1, abc, book.Order{Flags: 63, Peg: 1, Seek: 1, SelfTrade: 1, Show: 1, Stop: 1, Type: book.Offset}).WithMemo("m")
	f.Add(full.Append(nil))
	f.Fuzz(func(t *testing.T, wire []byte) {
		if reply, ok := roundTrip[Reply](t, wire); ok {
			reply.Trade()
			reply.Reason()
		}
		request, ok := roundTrip[Request](t, wire)
		if !ok {
			return
		}
		request.Amend(&book.Order{Price: 1, Qty: 1})
		if order, refusal := request.Order(7); refusal == 0 {
			again := NewOrder(1, abc, order)
			if same, _ := again.Order(7); same != order {
				t.Fatal(cmp.Diff(order, same))
			}
		}
	})
}
