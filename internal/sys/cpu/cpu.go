// Package cpu holds the few instructions that Go does not offer, each with a portable twin.
package cpu

const (
	// Line is the size of a cache line.
	Line = 64
	// Pad is how far apart the data of two threads must lie: cores fetch lines in pairs.
	Pad = 2 * Line
)
