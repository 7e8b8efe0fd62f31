package cluster

import (
	"errors"
	"fmt"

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

func readImage(dir string) (position uint64, im image, err error) {
	position, data, err := journal.ReadSnapshot(dir)
	if err != nil || position == 0 {
		return 0, im, err
	}
	if im, _, err = decodeImage(data); err != nil {
		err = fmt.Errorf("%s: the snapshot after record %d: %w", dir, position, err)
	}
	return position, im, err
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
	_, im, err := readImage(dir)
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
// records that the node knows to be committed. If the node ever caught up from a snapshot, they begin after its newest.
func Read(dir string, from uint64, each func(n uint64, record []byte) error) (journal.Summary, error) {
	oldest, replicated, err := survey(dir)
	if err != nil {
		return journal.Summary{}, err
	}
	if !replicated {
		return journal.Read(dir, from, each)
	}
	position, im, err := readImage(dir)
	if err != nil {
		return journal.Summary{}, err
	}
	r := reader{from: from, each: each}
	if im.Record > 0 {
		r.sum.Snapshots = []uint64{im.Record}
	}
	if oldest == 1 && !im.Received && from <= im.Record {
		position, im = 0, image{}
	}
	r.last = im.lastRecord()
	for _, b := range im.batches {
		if err := b.each(max(from, im.Record+1), r.pass); err != nil {
			return r.sum, err
		}
	}
	stored, err := journal.Read(dir, position+1, func(n uint64, record []byte) error {
		p, e, err := parseStored(record)
		if err != nil {
			return fmt.Errorf("%s: record %d: %w", dir, n, err)
		}
		return r.take(p, e)
	})
	r.sum.Segments, r.sum.Torn = stored.Segments, stored.Torn
	return r.sum, err
}

// reader holds each entry back until a later record says that it is committed.
type reader struct {
	from    uint64
	each    func(n uint64, record []byte) error
	waiting []*pb.Entry
	last    uint64
	sum     journal.Summary
}

func (r *reader) take(p promises, e *pb.Entry) error {
	if e != nil {
		for len(r.waiting) > 0 && r.waiting[len(r.waiting)-1].GetIndex() >= e.GetIndex() {
			r.waiting = r.waiting[:len(r.waiting)-1]
		}
		r.waiting = append(r.waiting, e)
	}
	for ; len(r.waiting) > 0 && r.waiting[0].GetIndex() <= p.Commit; r.waiting = r.waiting[1:] {
		e, b := r.waiting[0], batch(r.waiting[0].Data)
		if e.GetType() != pb.EntryNormal || len(b) == 0 || b[0] == kindMove {
			continue
		}
		if !b.valid() || b.first() != r.last+1 {
			return fmt.Errorf("entry %d does not go on from record %d", e.GetIndex(), r.last)
		}
		r.last = b.last()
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
