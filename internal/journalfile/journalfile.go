// Package journalfile names the files in a journal's directory. The names are part of the stored format. They stand
// here so that the server can salvage a damaged journal without package journal having to export them.
package journalfile

// The patterns of the names, as fmt takes them. Segments and snapshots have names of one length each, so these sort as
// their numbers do.
const (
	Segment  = "%08d.seg"
	Archive  = "%08d-%d.seg.zst" // a compressed segment, with its ordinal and its first record
	Snapshot = "%016d.snap"
	Base     = "%016d.base"    // a snapshot that stands for the records that were trimmed
	Torn     = "%d-bytes.torn" // an empty file that stands for a cut of so many bytes
)
