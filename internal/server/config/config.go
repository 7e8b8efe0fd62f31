// Package config reads the server's configuration file.
package config

import (
	"math"
	"strings"
	"time"
	_ "time/tzdata" // The exchange's clock must not depend on the host having zone files.

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/market"
)

// Config is a checked configuration with its defaults filled in.
type Config struct {
	Venue      market.Venue
	VenueName  string
	Durability Durability
	Data       string // the data directory; empty if the file names none
	Clock      Clock
	Calendar   Calendar
	Listen     Listen
	Feed       Feed
	Symbols    []Symbol
	Users      []User
	Admin      Admin
	FIX        FIX
	Web        Web
	Capacity   Capacity
	Journal    Journal
	Threads    []Thread // empty for the default layout
	Partition  Partition
	Cluster    *Cluster // nil for a single node

	origin origin
}

// Durability says when a command may be answered.
type Durability uint8

// The durabilities.
const (
	Sync  Durability = iota // after fdatasync
	Write                   // once the kernel has it
)

// Clock is the market's clock: the wall clock in Zone, unless Simulated.
type Clock struct {
	Zone      *time.Location
	Simulated bool
	Start     book.Time
	Speed     float64
	Date      book.Date // of a simulated clock's first day; zero for today
	Seed      uint64    // draws the freeze instant, if Seeded
	Seeded    bool
	Freeze    book.Time // a fixed freeze instant of a full day; zero to draw one
}

// Listen holds the addresses to listen on. An empty one is off.
type Listen struct{ OUCH, FIX, Rerequest, Snapshot, Admin, Web string }

// Feed says where MoldUDP64 packets go.
type Feed struct {
	To        string
	Interface string // for multicast; empty for the system's choice
	TTL       int
	Strict    bool // only Nasdaq's own message types
}

// Symbol is a listing and the name of the partition that trades it, empty for this one.
type Symbol struct {
	market.Listing
	Partition string
}

// User is one order-entry login.
type User struct {
	Name               string // in upper case, as SoupBinTCP ignores case
	Password           Secret
	Broker             book.Broker
	CancelOnDisconnect bool
	CompID             string // the SenderCompID of its FIX session
	FIXStrict          bool   // it is sent only the standard's tags and values
	DropCopy           bool   // it enters no orders, and its FIX session gets all fills of its broker
	Limits             Limits
}

// Limits bound what one user may send.
type Limits struct {
	OrderQty    book.Qty
	OrderValue  int64 // price units times shares
	OpenOrders  int
	MessageRate int // a second
}

// Admin guards the operator's commands.
type Admin struct{ Token Secret }

// FIX is the exchange's side of every FIX session.
type FIX struct {
	CompID string // empty to answer to whichever TargetCompID a client names
	// Currency is the only one that an order may name. On the plain venue it is empty, for any, unless it is set.
	Currency string
}

// Web guards the WebSocket.
type Web struct {
	Origins []string // of the pages that may connect beside the server's own, such as "https://example.com"
}

// Capacity sizes what the server reserves at the start.
type Capacity struct {
	Orders      int
	Connections int
	Ring        int // bytes; zero for the engine's default
}

// Journal tunes the command log. A zero stands for the default.
type Journal struct {
	SegmentBytes  int64
	SnapshotEvery uint64 // commands
	KeepDays      int    // how long a full segment is kept; zero for ever
}

// KeepDaysMax is the most that Journal.KeepDays can be.
const KeepDaysMax = 36_500

// Thread places stages on one thread.
type Thread struct {
	Stages []string
	CPU    int    // negative for unpinned
	Idle   string // spin, yield, park, or empty for the default
}

// Partition names this server's share of the market.
type Partition struct {
	Number int // tells its feed and order-entry sessions from those of other partitions
	Name   string
}

// Cluster makes this server one node of a replicated market.
type Cluster struct {
	ID                  int // this node's place in Peers, from 1
	Peers               []string
	Secret              Secret
	Heartbeat, Election time.Duration // zero for the default
}

const defaultZone = "America/Toronto"

// Default returns the configuration of an empty file: no listener, symbol or user.
func Default() *Config {
	zone, err := time.LoadLocation(defaultZone)
	if err != nil {
		panic(err) // The zone files are compiled in.
	}
	return &Config{
		Venue: market.CSE(), VenueName: "cse",
		Clock:     Clock{Zone: zone, Speed: 1},
		Calendar:  Calendar{weekend: [7]bool{time.Saturday: true, time.Sunday: true}},
		Feed:      Feed{TTL: 1},
		Capacity:  Capacity{Orders: book.DefaultMaxOrders, Connections: 1024},
		Partition: Partition{Number: 1},
	}
}

// defaultLimits are above anything that a load test brings.
var defaultLimits = Limits{OrderQty: book.MaxQty, OrderValue: math.MaxInt64, OpenOrders: 10_000_000, MessageRate: 10_000_000}

// NewUser returns a user with the default limits, whose FIX identity is its name.
func NewUser(name string, password Secret, broker book.Broker) User {
	name = strings.ToUpper(name)
	return User{Name: name, Password: password, Broker: broker, CompID: name, Limits: defaultLimits}
}
