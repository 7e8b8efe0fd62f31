// Package journal keeps a log of numbered records, and snapshots of the state that they lead to, in one directory.
//
// Records go into preallocated segment files, which are compressed once they are full. All numbers are little-endian
// and all checksums CRC-32C. A segment is a header and then frames, followed by zeros:
//
//	header  "LCALLSEG" | version u32 | ordinal u32 | first record u64 | checksum u32
//	frame   header checksum u32 | length u32 | synced u32 | body checksum u32 | body | line feed
//
// A frame's header checksum also covers the frame's position. A frame is thus valid nowhere else, and a reader can find
// the next frame after a damaged stretch.
//
// Synced is the low 32 bits of the number of the last record that was known to be on the disk when the frame was
// written. If a bad record is among those, that proves it to be damage, and not a write that a crash cut short. A frame
// without a body is not a record. It marks a clean stop, and gives the same proof for the last record.
package journal

import (
	"errors"
	"fmt"
)

// MaxRecord is the length of the longest record.
const MaxRecord = 16 << 20

// Log is what an engine runs on: a Journal, or a log that is replicated over a cluster.
//
// Its user loads the snapshot, reads records until io.EOF, and from then on appends. Records are numbered from 1
// without gaps. Snapshot, Next, Append and Commit are for one goroutine at a time. Once Append or Commit has
// failed, both keep failing.
type Log interface {
	// Snapshot returns the newest state and the number of the last record in it, or zero and nil if there is none. Next
	// then continues with the record after that one.
	Snapshot() (n uint64, state []byte, err error)
	// Next returns the next durable record, which is valid until the next call. It returns nil if another writer
	// has yet to add one, and io.EOF once all are read and the caller has become the writer.
	Next() (record []byte, err error)
	// Append adds a copy of a record of 1 to MaxRecord bytes.
	Append(record []byte) error
	// Commit starts to make all appended records durable, and returns the number of the last record that is as durable
	// as promised. A replicated log does not wait for the others to become durable, so its writer must keep calling.
	Commit() (durable uint64, err error)
	// SaveSnapshot stores the state after record n, which must be durable. It is slow, and may be called from
	// another goroutine than the writer's.
	SaveSnapshot(n uint64, state []byte) error
	// ReadSnapshot returns what Snapshot does, but any goroutine may call it, and it does not affect Next.
	ReadSnapshot() (n uint64, state []byte, err error)
	// Read calls each for every durable record, starting with number from, and stops at the first error that each
	// returns. Any goroutine may call it. Records that the newest snapshot covers may be gone.
	Read(from uint64, each func(n uint64, record []byte) error) error
	// Compare reports the digest of the state after record n, for replicas to check against each other. The points
	// at which it is called must depend on the records alone. Any goroutine may call it.
	Compare(n, digest uint64)
	// Notify sets a function to be called, from any goroutine, when Next or Commit has news.
	Notify(wake func())
}

var (
	// ErrRestart says that a replicated log has changed under its user, who may have run ahead of what was
	// committed. The user must release nothing more, drop its state, and start again from a snapshot.
	ErrRestart = errors.New("the replicated log has moved on without this engine")
	// ErrLocked says that a directory is open for writing elsewhere.
	ErrLocked = errors.New("the directory is locked: another process is using it")
)

// DamageError names the place where stored data is wrong in a way that no crash explains.
type DamageError struct {
	File   string
	Offset int64  // for a compressed segment, an offset in its expanded bytes
	Record uint64 // the first record that cannot be read, or zero
	Cause  string
}

func (e *DamageError) Error() string {
	if e.Record == 0 {
		return fmt.Sprintf("%s is damaged at offset %d: %s", e.File, e.Offset, e.Cause)
	}
	return fmt.Sprintf("%s is damaged at offset %d, record %d: %s", e.File, e.Offset, e.Record, e.Cause)
}

// Durability says what a record survives once Commit has counted it.
type Durability uint8

const (
	// Sync survives a power cut: Commit waits for the disk.
	Sync Durability = iota
	// Write survives the death of the process: Append copies into the kernel's pages, without a system call.
	Write
)

func (d Durability) String() string {
	if d == Write {
		return "write"
	}
	return "sync"
}

// MarshalText returns "sync" or "write".
func (d Durability) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads "sync" or "write".
func (d *Durability) UnmarshalText(text []byte) error {
	switch string(text) {
	case "sync":
		*d = Sync
	case "write":
		*d = Write
	default:
		return fmt.Errorf(`durability is "sync" or "write", not %q`, text)
	}
	return nil
}
