// Package admin is the operator's interface: commands over HTTP behind a token, their client, metrics and health.
package admin

import (
	"context"
	"errors"
	"io"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Exchange is the server as an operator sees it. Any goroutine may call it. A change is durable when its
// method returns, and a book.Reason other than zero is the market's refusal.
type Exchange interface {
	Status(context.Context) (Status, error)
	// Symbol finds a symbol that this server trades.
	Symbol(name string) (book.Symbol, bool)
	// Submit applies commands in order, and answers each.
	Submit(context.Context, ...market.Command) ([]book.Reason, error)
	AddSymbol(context.Context, market.Listing) (book.Reason, error)
	// Correct applies a Relist or a Delist command.
	Correct(context.Context, market.Command, market.Appendage) (book.Reason, error)
	CancelErroneous(context.Context, CancelErroneous) (book.Reason, error)
	// BreakTrade takes the reason as a key of ouch.BreakReasons.
	BreakTrade(ctx context.Context, id TradeID, reason byte, why string) (BrokenTrade, book.Reason, error)
	SetUser(ctx context.Context, name string, enabled bool) error
	// CancelOrders cancels what rule C2 allows of a user's orders, and counts them.
	CancelOrders(ctx context.Context, user string) (int, error)
	// Reload takes up the users of the configuration's file. The notice names other changes, which it leaves alone.
	Reload(context.Context) (notice string, err error)
	Snapshot(context.Context) (sequence uint64, err error)
	// Backup writes a consistent copy of the data directory, while orders flow.
	Backup(context.Context, io.Writer) error
	// KeepDays sets how long the journal's full segments are kept, and deletes and counts those that are older.
	KeepDays(ctx context.Context, days int) (deleted int, err error)
	// SetSpeed and SkipTo change the clock of a test market. The time Tomorrow stands for the next trading day.
	SetSpeed(ctx context.Context, speed float64) error
	SkipTo(context.Context, book.Time) error
	// HandOver makes a node the leader; zero picks the best follower.
	HandOver(ctx context.Context, node int) error
	ReplaceNode(ctx context.Context, node int, address string) error
	// Health and Metrics must not wait for the engine.
	Health() error
	Metrics() Metrics
}

// The errors of an Exchange that have an HTTP status of their own.
var (
	ErrUnknownUser = errors.New("there is no such user")
	ErrNoCluster   = errors.New("this server is not part of a cluster")
	ErrBadFile     = errors.New("the configuration cannot be used, so nothing has changed")
	ErrOldRules    = errors.New("today runs under version 1 of the rules, which lack this command; it needs the next day's rules, which a cluster takes up once every node is upgraded")
	ErrNotLeader   = errors.New("this node is not the leader")
)

// Status describes a server at one instant.
type Status struct {
	Venue    string              `json:"venue"`
	Rules    market.RulesVersion `json:"rules"`
	Date     string              `json:"date"`
	Time     string              `json:"time"`
	Speed    float64             `json:"speed,omitempty"` // of a test market's clock
	Role     string              `json:"role"`
	Leader   string              `json:"leader,omitempty"`
	Cluster  string              `json:"cluster,omitempty"` // its identity
	Unready  string              `json:"unready,omitempty"` // why the cluster takes no orders
	Session  string              `json:"session"`
	Sequence uint64              `json:"sequence"`
	KeepDays int                 `json:"keep_days,omitempty"`
	Damaged  []string            `json:"damaged,omitempty"` // the files of streams that have yet to be mended
	Symbols  []SymbolStatus      `json:"symbols"`
	Users    []UserStatus        `json:"users"`
	Members  []Member            `json:"members,omitempty"`
}

// Member is a place in a cluster, as the node that was asked sees it.
type Member struct {
	ID        int    `json:"id"`
	Address   string `json:"address"`
	Votes     bool   `json:"votes"` // false while it is catching up after a loss, or has another history
	Reachable bool   `json:"reachable"`
}

// SymbolStatus describes a symbol. A price is a decimal, or empty if there is none.
type SymbolStatus struct {
	Name      string `json:"name"`
	State     string `json:"state"`
	Eligible  bool   `json:"moc"`
	PrevClose string `json:"prev_close,omitempty"`
	LastSale  string `json:"last_sale,omitempty"`
	Bid       string `json:"bid,omitempty"`
	Ask       string `json:"ask,omitempty"`
	AwayBid   string `json:"away_bid,omitempty"`
	AwayAsk   string `json:"away_ask,omitempty"`
	Orders    int    `json:"orders"`
	NextDay   string `json:"next_day,omitempty"` // the change that waits for it
}

// SymbolStatusOf spells out the market's view of a symbol.
func SymbolStatusOf(s market.Status) SymbolStatus {
	return SymbolStatus{
		Name: s.Listing.Name.String(), State: s.State.String(), Eligible: s.Listing.Eligible, Orders: s.Orders,
		PrevClose: priceText(s.Listing.PrevClose), LastSale: priceText(s.LastSale),
		Bid: priceText(s.BBO[book.Buy]), Ask: priceText(s.BBO[book.Sell]),
		AwayBid: priceText(s.Away[book.Buy]), AwayAsk: priceText(s.Away[book.Sell]),
	}
}

func priceText(p book.Price) string {
	if p == book.NoPrice {
		return ""
	}
	return p.String()
}

// UserStatus describes a user, over OUCH and FIX together.
type UserStatus struct {
	Name       string      `json:"name"`
	Broker     book.Broker `json:"broker"`
	Enabled    bool        `json:"enabled"`
	Connected  bool        `json:"connected"`
	OpenOrders int         `json:"open_orders"`
}
