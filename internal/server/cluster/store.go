package cluster

import (
	"fmt"
	"io"
	"math"
	"slices"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"

	"github.com/lastcall/lastcall/journal"
)

// store is Raft's storage: the entries in memory, and on disk the node's one journal.
type store struct {
	*raft.MemoryStorage
	journal *journal.Journal
	image   func() image // as of the last applied entry

	saved     promises
	lineage   lineage  // of all entries, committed or not
	last      uint64   // the number of the journal's last record
	unapplied []uint64 // that number for each entry after the last applied one
	buffer    []byte
}

// load reads the journal, and returns the image that its entries follow and the record that the image stands for.
func (s *store) load() (im image, position uint64, err error) {
	position, data, err := s.journal.Snapshot()
	if err != nil {
		return im, 0, err
	}
	s.last = position
	if position > 0 {
		if im, s.saved, err = decodeImage(data); err != nil {
			return im, 0, err
		}
		if err := s.restart(&im); err != nil {
			return im, 0, err
		}
	}
	for {
		record, err := s.journal.Next()
		if err == io.EOF {
			s.saved.Commit = max(s.saved.Commit, im.Index)
			return im, position, nil
		}
		if err != nil {
			return im, 0, err
		}
		var e *pb.Entry
		if s.saved, e, err = parseStored(record); err != nil {
			return im, 0, err
		}
		s.last++
		if s.last == 1 && s.saved.founder() {
			im, position = foundingImage(int(s.saved.Size)), 1
			err = s.restart(&im)
		} else if e != nil {
			err = s.remember(e)
		}
		if err != nil {
			return im, 0, err
		}
	}
}

func (p promises) founder() bool { return p.ID == memberID(placeOf(p.ID)) }

// remember takes in an entry that is the journal's last record.
func (s *store) remember(e *pb.Entry) error {
	last, _ := s.LastIndex()
	replaced := last + 1 - e.GetIndex()
	if replaced > uint64(len(s.unapplied)) {
		return fmt.Errorf("record %d of the journal holds entry %d, which cannot follow entry %d", s.last, e.GetIndex(), last)
	}
	s.unapplied = append(s.unapplied[:len(s.unapplied)-int(replaced)], s.last)
	s.lineage.add(e)
	return s.Append([]*pb.Entry{e})
}

// save makes promises and entries durable, with one sync.
func (s *store) save(p promises, entries []*pb.Entry) error {
	for _, e := range entries {
		// A crash may keep only the first few, and what they call committed must be there.
		partial := p
		partial.Commit = min(p.Commit, e.GetIndex())
		if err := s.write(partial, e); err != nil {
			return err
		}
		if err := s.remember(e); err != nil {
			return err
		}
	}
	if len(entries) == 0 {
		if err := s.write(p, nil); err != nil {
			return err
		}
	}
	if _, err := s.journal.Commit(); err != nil {
		return err
	}
	s.saved = p
	return nil
}

func (s *store) write(p promises, e *pb.Entry) error {
	s.buffer = appendStored(s.buffer[:0], p, e)
	s.last++
	return s.journal.Append(s.buffer)
}

// install puts an image that the leader sent in place of all entries. The snapshot file is what makes it so: after a
// crash before that is written, the node has its old entries and its old commit index.
func (s *store) install(p promises, im *image) error {
	p.Commit = s.saved.Commit
	if err := s.save(p, nil); err != nil {
		return err
	}
	if err := s.journal.SaveSnapshot(s.last, im.encode(p)); err != nil {
		return err
	}
	return s.restart(im)
}

// restart makes the entries in memory follow an image.
func (s *store) restart(im *image) error {
	s.unapplied, s.lineage = nil, im.Lineage
	return s.ApplySnapshot(im.metadata())
}

// tip returns the last entry.
func (s *store) tip() logPoint {
	last, _ := s.LastIndex() // It never fails.
	return logPoint{s.lineage.last().Term, last}
}

// applied notes that the next entry was applied, and returns the journal's record that holds it. Every later entry
// comes later in the journal too, so an image at this entry is a snapshot after that record.
func (s *store) applied() uint64 {
	position := s.unapplied[0]
	s.unapplied = s.unapplied[1:]
	return position
}

// forget drops the entries up to an index from memory, but for the last few bytes of them.
func (s *store) forget(index uint64, bytesKept int) {
	const entryOverhead = 128
	first, _ := s.FirstIndex()
	if index < first {
		return
	}
	entries, _ := s.Entries(first, index+1, math.MaxUint64) // Neither this nor Compact fails from first on.
	for _, e := range slices.Backward(entries) {
		bytesKept -= entryOverhead + len(e.Data)
		if bytesKept < 0 {
			_ = s.Compact(e.GetIndex())
			return
		}
	}
}

// InitialState implements raft.Storage.
func (s *store) InitialState() (*pb.HardState, *pb.ConfState, error) {
	_, members, err := s.MemoryStorage.InitialState()
	return &pb.HardState{Term: new(s.saved.Term), Vote: new(s.saved.Vote), Commit: new(s.saved.Commit)}, members, err
}

// Snapshot implements raft.Storage. It leaves out the data, which is large, for the transport to add.
func (s *store) Snapshot() (*pb.Snapshot, error) {
	im := s.image()
	return im.metadata(), nil
}
