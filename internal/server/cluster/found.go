package cluster

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"go.etcd.io/raft/v3"
	pb "go.etcd.io/raft/v3/raftpb"
	"google.golang.org/protobuf/proto"

	"github.com/lastcall/lastcall/journal"
)

// Found writes to c.Dir, which must be empty, the journal of the first node of a new cluster. It carries on the
// history in source: the journal of a single server, or of a node of another cluster. Of a node it takes all entries,
// for the node may not have learnt that its last ones were committed.
//
// The node is the only voter. Its peers start with empty directories, and it takes orders once they have joined.
func Found(c Config, source string) error {
	if err := c.checkPlace(); err != nil {
		return err
	}
	// Nothing is promised until Close has synced it all.
	j, err := journal.Open(c.Dir, journal.Options{Durability: journal.Write, SegmentSize: c.SegmentSize, Inline: true})
	if err != nil {
		return err
	}
	return errors.Join(foundOn(j, c, source), j.Close())
}

func foundOn(j *journal.Journal, c Config, source string) error {
	snapshot, state, err := ReadSnapshot(source)
	if err != nil {
		return err
	}
	start, _, err := ReadStart(source)
	if err != nil {
		return err
	}
	if start > 0 {
		start = snapshot
	}
	f, err := newFounding(j, c.ID, len(c.Peers), rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64())))
	if err == nil && start > 0 {
		err = f.snapshot(snapshot, state)
	}
	if err != nil {
		return err
	}
	_, err = read(source, reader{from: start + 1, uncommitted: true, each: func(n uint64, record []byte) error {
		if err := f.add(n, record); err != nil || n != snapshot {
			return err
		}
		return f.snapshot(snapshot, state)
	}})
	if err != nil {
		return err
	}
	return f.flush()
}

// Detach writes to dir, which must be empty, a single server's journal with all the entries of the node's in source.
func Detach(dir, source string) error {
	start, _, err := ReadStart(source)
	if err != nil {
		return err
	}
	if start > 0 {
		return errors.New("this node's journal lacks its beginning, so it can only found a cluster")
	}
	snapshot, state, err := ReadSnapshot(source)
	if err != nil {
		return err
	}
	j, err := journal.Open(dir, journal.Options{Durability: journal.Write, Inline: true})
	if err != nil {
		return err
	}
	_, err = read(source, reader{from: 1, uncommitted: true, each: func(_ uint64, record []byte) error { return j.Append(record) }})
	if err == nil {
		_, err = j.Commit()
	}
	if err == nil && snapshot > 0 {
		err = j.SaveSnapshot(snapshot, state)
	}
	return errors.Join(err, j.Close())
}

// founding writes a log as if one node had led a first term alone, and committed it all.
type founding struct {
	store    *store
	promises promises
	image    image // without its batches
	last     uint64
	pending  batch
}

func newFounding(j *journal.Journal, place, size int, random *rand.Rand) (*founding, error) {
	// The name is not a founder's, since a founder's log starts with all places as voters.
	id := newMemberID(place, random)
	f := &founding{
		store:    &store{MemoryStorage: raft.NewMemoryStorage(), journal: j},
		promises: promises{ID: id, Size: uint64(size), Term: 1},
		image:    image{Term: 1, Voters: []memberID{id}},
	}
	seat, err := proto.Marshal(&pb.ConfChange{Type: pb.ConfChangeAddNode.Enum(), NodeId: &id})
	if err != nil {
		return nil, err
	}
	if err := f.write(pb.EntryConfChange, seat); err != nil {
		return nil, err
	}
	token := newToken(random)
	signed := signature{identity{token, f.image.Index + 1}, f.image.Term, token}.entryData()
	if err := f.image.apply(signed); err != nil {
		return nil, err
	}
	return f, f.write(pb.EntryNormal, signed)
}

func (f *founding) write(kind pb.EntryType, data []byte) error {
	f.image.Index++
	f.promises.Commit = f.image.Index
	e := &pb.Entry{Type: kind.Enum(), Index: new(f.image.Index), Term: new(f.image.Term), Data: data}
	f.image.Lineage.add(e)
	return f.store.write(f.promises, e)
}

func (f *founding) add(n uint64, record []byte) error {
	if n != f.last+1 {
		return fmt.Errorf("records %d to %d are missing", f.last+1, n-1)
	}
	if len(f.pending)+len(record) > batchSize {
		if err := f.flush(); err != nil {
			return err
		}
	}
	if f.pending == nil {
		f.pending = newBatch(n, len(record))
	}
	f.pending, f.last = f.pending.add(record), n
	return nil
}

func (f *founding) flush() error {
	if f.pending != nil {
		if err := f.write(pb.EntryNormal, f.pending); err != nil {
			return err
		}
		f.pending = nil
	}
	_, err := f.store.journal.Commit()
	return err
}

// snapshot stores the state after record n: the last that was added, or else one that stands for all up to there.
func (f *founding) snapshot(n uint64, state []byte) error {
	if err := f.flush(); err != nil {
		return err
	}
	im := f.image
	im.Record, im.state, im.Received = n, slices.Clone(state), n != f.last
	f.last = n
	return f.store.journal.SaveSnapshot(f.store.last, im.encode(f.promises))
}
