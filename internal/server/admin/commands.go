package admin

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/market"
)

// Command is one of the operator's commands. Each is a JSON body for POST /v1/NAME, and by the same fields
// a subcommand of `lastcall admin`.
type Command interface {
	name() string
	run(context.Context, Exchange) (Result, error)
}

// Result is the answer to a command that was carried out.
type Result struct {
	Cancelled *int         `json:"cancelled,omitempty"`
	Sequence  *uint64      `json:"sequence,omitempty"`
	Deleted   *int         `json:"deleted,omitempty"`
	Broken    *BrokenTrade `json:"broken,omitempty"`
	Notice    string       `json:"notice,omitempty"` // what was not done as asked
}

// Halt stops trading in a symbol.
type Halt struct {
	Symbol string `json:"sym" arg:"" help:"The symbol."`
}

func (Halt) name() string { return "halt" }

func (c Halt) run(ctx context.Context, x Exchange) (Result, error) {
	return submit(ctx, x, c.Symbol, market.Command{Kind: market.Halt})
}

// Resume reopens a halted symbol.
type Resume Halt

func (Resume) name() string { return "resume" }

func (c Resume) run(ctx context.Context, x Exchange) (Result, error) {
	return submit(ctx, x, c.Symbol, market.Command{Kind: market.Resume})
}

// Eligible grants or withdraws eligibility for on-close orders.
type Eligible struct {
	Symbol string `json:"sym" arg:"" help:"The symbol."`
	MOC    string `json:"moc" arg:"" enum:"yes,no" help:"Give yes to grant eligibility, or no to withdraw it. Withdrawing it cancels the symbol's on-close orders."`
}

func (Eligible) name() string { return "eligible" }

func (c Eligible) run(ctx context.Context, x Exchange) (Result, error) {
	if c.MOC != "yes" && c.MOC != "no" {
		return Result{}, badRequest(`give moc as "yes" or "no"`)
	}
	return submit(ctx, x, c.Symbol, market.SetEligible(0, 0, c.MOC == "yes"))
}

// Away sets the other markets' quote.
type Away struct {
	Symbol string `json:"sym" arg:"" help:"The symbol."`
	Bid    string `json:"bid,omitempty" placeholder:"PRICE" help:"The best bid on the other markets. Leave it out if they have none."`
	Ask    string `json:"ask,omitempty" placeholder:"PRICE" help:"The best ask on the other markets. Leave it out if they have none."`
}

func (Away) name() string { return "away" }

func (c Away) run(ctx context.Context, x Exchange) (Result, error) {
	var p prices
	quote := book.Quote{p.read("bid", c.Bid), p.read("ask", c.Ask)}
	if p.err != nil {
		return Result{}, p.err
	}
	return submit(ctx, x, c.Symbol, market.SetAway(0, 0, quote))
}

// AddSymbol lists a symbol.
type AddSymbol struct {
	Symbol        string      `json:"sym" arg:"" help:"The symbol."`
	PrevClose     string      `json:"prev_close,omitempty" placeholder:"PRICE" help:"The previous close. It may be left out only on a plain venue."`
	MOC           bool        `json:"moc,omitempty" name:"moc" help:"Take on-close orders."`
	MarketMaker   book.Broker `json:"market_maker,omitempty" placeholder:"BROKER" help:"The market maker's broker number."`
	Guarantee     book.Qty    `json:"gmf,omitempty" name:"gmf" placeholder:"SHARES" help:"The guaranteed minimum fill."`
	Participation int32       `json:"participation,omitempty" placeholder:"PERCENT" help:"The market maker's percentage of each order that asks for a guaranteed fill."`
	Tick          string      `json:"tick,omitempty" placeholder:"PRICE" help:"A tick in place of the venue's."`
	Lot           book.Qty    `json:"lot,omitempty" placeholder:"SHARES" help:"A board lot in place of the venue's."`
}

func (AddSymbol) name() string { return "add-symbol" }

func (c AddSymbol) run(ctx context.Context, x Exchange) (Result, error) {
	var p prices
	listing := market.Listing{
		Name: market.NameOf(c.Symbol), PrevClose: p.read("prev_close", c.PrevClose), Eligible: c.MOC, MarketMaker: c.MarketMaker,
		Guarantee: c.Guarantee, Participation: c.Participation, Tick: p.read("tick", c.Tick), Lot: c.Lot,
	}
	if p.err != nil {
		return Result{}, p.err
	}
	reason, err := x.AddSymbol(ctx, listing)
	if err != nil || reason != 0 || !c.MOC || c.MarketMaker != 0 {
		return Result{}, cmp.Or(err, rejection(reason))
	}
	// The symbol is listed, so a status that cannot be had costs only the notice.
	status, _ := x.Status(ctx)
	ineligible := slices.ContainsFunc(status.Symbols, func(s SymbolStatus) bool { return s.Name == c.Symbol && !s.Eligible })
	if ineligible && !strings.HasPrefix(status.Venue, "plain") {
		return Result{Notice: "moc has no effect: " + book.NoMarketMaker.Message()}, nil
	}
	return Result{}, nil
}

// Disable refuses a user's new orders and cancels its open ones.
type Disable struct {
	User       string `json:"user" arg:"" help:"The user's name."`
	KeepOrders bool   `json:"keep_orders,omitempty" help:"Leave its open orders in the book."`
}

func (Disable) name() string { return "disable" }

func (c Disable) run(ctx context.Context, x Exchange) (Result, error) {
	if err := x.SetUser(ctx, c.User, false); err != nil || c.KeepOrders {
		return Result{}, err
	}
	return CancelOrders{c.User}.run(ctx, x)
}

// CancelOrders cancels a user's open orders.
type CancelOrders struct {
	User string `json:"user" arg:"" help:"The user's name."`
}

func (CancelOrders) name() string { return "cancel-orders" }

func (c CancelOrders) run(ctx context.Context, x Exchange) (Result, error) {
	n, err := x.CancelOrders(ctx, c.User)
	return Result{Cancelled: &n}, err
}

// Enable undoes Disable.
type Enable CancelOrders

func (Enable) name() string { return "enable" }

func (c Enable) run(ctx context.Context, x Exchange) (Result, error) {
	return Result{}, x.SetUser(ctx, c.User, true)
}

// Reload takes up the users, passwords and limits of the server's own configuration file.
type Reload struct{}

func (Reload) name() string { return "reload" }

func (Reload) run(ctx context.Context, x Exchange) (Result, error) {
	notice, err := x.Reload(ctx)
	return Result{Notice: notice}, err
}

// Snapshot stores the state, so that the next start replays less.
type Snapshot struct{}

func (Snapshot) name() string { return "snapshot" }

func (Snapshot) run(ctx context.Context, x Exchange) (Result, error) {
	sequence, err := x.Snapshot(ctx)
	return Result{Sequence: &sequence}, err
}

// KeepDays sets how long the journal's full segments are kept.
type KeepDays struct {
	Days *int `json:"days" arg:"" help:"How many days to keep full segments for. With 0 they are kept for ever."`
}

func (KeepDays) name() string { return "keep-days" }

// LogValue shows the number in the log, in place of its address.
func (c KeepDays) LogValue() slog.Value {
	if c.Days == nil {
		return slog.Value{}
	}
	return slog.IntValue(*c.Days)
}

func (c KeepDays) run(ctx context.Context, x Exchange) (Result, error) {
	if c.Days == nil || *c.Days < 0 || *c.Days > config.KeepDaysMax {
		return Result{}, badRequest("give days from 0, which is for ever, to %d", config.KeepDaysMax)
	}
	deleted, err := x.KeepDays(ctx, *c.Days)
	return Result{Deleted: &deleted}, err
}

// HandOver passes a cluster's leadership on.
type HandOver struct {
	Node int `json:"node,omitempty" arg:"" optional:"" help:"The id of the new leader (default: the follower that is most up to date)."`
}

func (HandOver) name() string { return "hand-over" }

func (c HandOver) run(ctx context.Context, x Exchange) (Result, error) {
	return Result{}, x.HandOver(ctx, c.Node)
}

// ReplaceNode moves a place in the cluster to a new address.
type ReplaceNode struct {
	Node int    `json:"node" arg:"" help:"The id of the node to replace."`
	Peer string `json:"peer" arg:"" help:"The new node's cluster address."`
}

func (ReplaceNode) name() string { return "replace-node" }

func (c ReplaceNode) run(ctx context.Context, x Exchange) (Result, error) {
	address, err := config.Address(c.Peer)
	if err != nil {
		return Result{}, badRequest("peer: %v", err)
	}
	return Result{}, x.ReplaceNode(ctx, c.Node, address)
}

func submit(ctx context.Context, x Exchange, symbol string, c market.Command) (Result, error) {
	var listed bool
	c.Symbol, listed = x.Symbol(symbol)
	if !listed {
		return Result{}, rejection(book.UnknownSymbol)
	}
	reasons, err := x.Submit(ctx, c)
	if err != nil {
		return Result{}, err
	}
	return Result{}, rejection(reasons[0])
}

// prices reads prices that may be left out, and keeps the last error.
type prices struct{ err error }

func (p *prices) read(key, text string) book.Price {
	if text == "" {
		return book.NoPrice
	}
	price, err := value.ParsePrice(text)
	if err != nil {
		p.err = badRequest("%s: %v", key, err)
	}
	return price
}
