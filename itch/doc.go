// Package itch is the market data feed: Nasdaq TotalView-ITCH 5.0, byte for byte, and a few messages of our own
// for what a Canadian close has and ITCH has not.
//
// An [Encoder] turns a market's events into the feed. A [Reader] takes messages from a file, a [Follower] from a
// live MoldUDP64 feed, and a [Decoder] from bytes at hand. A [Book] rebuilds the displayed market from them.
package itch
