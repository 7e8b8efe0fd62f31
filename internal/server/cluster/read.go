package cluster

import (
	"errors"
	"fmt"
	"math"

	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/lastcall/lastcall/journal"
)

// survey reads the oldest record in dir, to learn its number and whether it is a cluster node's.
func survey(dir string) (first uint64, replicated bool, err error) {
	found := errors.New("found")
	_, err = journal.Read(dir, 1, func(n uint64, record []byte) error {
		_, err := cutVersion(record)
		first, replicated = n, err != errSingleNode
		return found
	})
	if err == found {
		err = nil
	}
	return first, replicated, err
}

// IsNode reports whether dir holds the journal of a cluster's node.
func IsNode(dir string) bool {
	_, replicated, _ := survey(dir) // What cannot be read is not known to be one.
	return replicated
}

// readImage decodes the snapshot or the base of a node's journal, as the given function reads it.
func readImage(dir string, read func(dir string) (uint64, []byte, error)) (position uint64, im image, err error) {
	position, data, err := read(dir)
	if err != nil || position == 0 {
		return 0, im, err
	}
	im, _, err = decodeImage(data)
	if err != nil {
		err = fmt.Errorf("%s: the snapshot after record %d: %w", dir, position, err)
	}
	return position, im, err
}

// readOldestImage returns the oldest image that a node's journal has all the entries after. That is none for a whole
// journal, the base of one that was trimmed, and otherwise the newest snapshot.
func readOldestImage(dir string, oldest uint64) (position uint64, im image, err error) {
	position, im, err = readImage(dir, journal.ReadSnapshot)
	switch {
	case err != nil || im.Received:
		return position, im, err
	case oldest == 1:
		return 0, image{}, nil
	}
	basePosition, base, err := readImage(dir, journal.ReadBase)
	if err != nil || basePosition+1 >= oldest {
		return basePosition, base, err
	}
	return position, im, nil
}

// ReadStart returns the oldest state that dir has all the records after, and the number of the last record in it.
// For a journal that goes back to the first record, that is zero and nil.
func ReadStart(dir string) (n uint64, state []byte, err error) {
	oldest, replicated, err := survey(dir)
	switch {
	case err != nil:
		return 0, nil, err
	case replicated:
		_, im, err := readOldestImage(dir, oldest)
		return im.Record, im.state, err
	case oldest == 1:
		return 0, nil, nil
	}
	n, state, err = journal.ReadBase(dir)
	if err != nil || n > 0 && n+1 >= oldest {
		return n, state, err
	}
	return journal.ReadSnapshot(dir)
}

// ReadSnapshot is journal.ReadSnapshot for the directory of a single node or of a cluster's.
func ReadSnapshot(dir string) (n uint64, state []byte, err error) {
	_, replicated, err := survey(dir)
	if err != nil {
		return 0, nil, err
	}
	if !replicated {
		return journal.ReadSnapshot(dir)
	}
	_, im, err := readImage(dir, journal.ReadSnapshot)
	return im.Record, im.state, err
}

// Verify is journal.Verify for the directory of a single node or of a cluster's.
func Verify(dir string) (journal.Summary, error) {
	sum, err := journal.Verify(dir)
	if err != nil {
		return sum, err
	}
	if _, replicated, err := survey(dir); err != nil || !replicated {
		return sum, err
	}
	return Read(dir, 1, func(uint64, []byte) error { return nil })
}

// Read is journal.Read for the directory of a single node or of a cluster's. Of a cluster's it gives the engine's
// records that the node knows to be committed, and none before those that follow ReadStart.
func Read(dir string, from uint64, each func(n uint64, record []byte) error) (journal.Summary, error) {
	return read(dir, reader{from: from, each: each})
}

func read(dir string, r reader) (journal.Summary, error) {
	oldest, replicated, err := survey(dir)
	if err != nil {
		return journal.Summary{}, err
	}
	if !replicated {
		return journal.Read(dir, r.from, r.each)
	}
	return r.readNode(dir, oldest)
}

func (r *reader) readNode(dir string, oldest uint64) (journal.Summary, error) {
	position, im, err := readImage(dir, journal.ReadSnapshot)
	if err != nil {
		return journal.Summary{}, err
	}
	if im.Record > 0 {
		r.sum.Snapshots = []uint64{im.Record}
	}
	if r.from <= im.Record {
		position, im, err = readOldestImage(dir, oldest)
		if err != nil {
			return r.sum, err
		}
	}
	r.last, r.position = im.lastRecord(), position
	for _, r.batch = range im.batches {
		if err := r.batch.each(max(r.from, im.Record+1), r.pass); err != nil {
			return r.sum, err
		}
	}
	stored, err := journal.Read(dir, position+1, func(n uint64, record []byte) error {
		p, e, err := parseStored(record)
		if err != nil {
			return fmt.Errorf("%s: record %d: %w", dir, n, err)
		}
		if e != nil {
			r.hold(storedEntry{e, n})
		}
		return r.passUpTo(p.Commit)
	})
	if err == nil && r.uncommitted {
		err = r.passUpTo(math.MaxUint64)
	}
	r.sum.Segments, r.sum.Torn = stored.Segments, stored.Torn
	return r.sum, err
}

// reader holds each entry back until a later record says that it is committed.
type reader struct {
	from        uint64
	each        func(n uint64, record []byte) error
	uncommitted bool // the entries that are left at the end are passed on too

	waiting  []storedEntry
	batch    batch  // the one that is being passed on
	position uint64 // the journal's record that holds it
	last     uint64
	sum      journal.Summary
}

type storedEntry struct {
	*pb.Entry
	position uint64
}

func (r *reader) hold(e storedEntry) {
	for len(r.waiting) > 0 && r.waiting[len(r.waiting)-1].GetIndex() >= e.GetIndex() {
		r.waiting = r.waiting[:len(r.waiting)-1]
	}
	r.waiting = append(r.waiting, e)
}

func (r *reader) passUpTo(index uint64) error {
	for ; len(r.waiting) > 0 && r.waiting[0].GetIndex() <= index; r.waiting = r.waiting[1:] {
		e, b := r.waiting[0], batch(r.waiting[0].Data)
		if e.GetType() != pb.EntryNormal || len(b) == 0 || b[0] == kindMove {
			continue
		}
		if b[0] != kindBatch {
			return fmt.Errorf("entry %d: %w", e.GetIndex(), laterKind(b[0]))
		}
		if !b.valid() || b.first() != r.last+1 {
			return fmt.Errorf("entry %d does not go on from record %d", e.GetIndex(), r.last)
		}
		r.last, r.batch, r.position = b.last(), b, e.position
		if err := b.each(r.from, r.pass); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) pass(n uint64, record []byte) error {
	if err := r.each(n, record); err != nil {
		return err
	}
	if r.sum.First == 0 {
		r.sum.First = n
	}
	r.sum.Last, r.sum.Bytes = n, r.sum.Bytes+int64(len(record))
	return nil
}
