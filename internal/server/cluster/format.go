package cluster

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"

	pb "go.etcd.io/raft/v3/raftpb"
)

// What a node stores begins with the magic and the version.
const (
	magic   = "LCRAFT"
	version = 1
)

var (
	le = binary.LittleEndian

	errSingleNode = errors.New("it holds the journal of a single node, which cannot join a cluster; lastcall restore can found one on it")
	errForgetful  = errors.New("is not as this node left it")
	errMalformed  = errors.New("it is malformed")
)

func cutVersion(b []byte) ([]byte, error) {
	if len(b) <= len(magic) || string(b[:len(magic)]) != magic {
		return nil, errSingleNode
	}
	if v := b[len(magic)]; v != version {
		return nil, fmt.Errorf("it has cluster format version %d, and this program reads version %d", v, version)
	}
	return b[len(magic)+1:], nil
}

// memberID is what Raft knows a node by. Its low byte is the node's place among the peers. The rest is zero for a
// founder and random for a later disk, so that a node that has forgotten its votes is never taken for the one that
// cast them.
type memberID = uint64

func newMemberID(place int, random *rand.Rand) memberID {
	return memberID(place) | (1+random.Uint64N(1<<55))<<8
}

func placeOf(id memberID) int { return int(id & 0xff) }

// promises is what a node must remember besides its entries. Every stored record repeats it, so the last one holds.
type promises struct {
	ID                 memberID // zero until the node has founded or joined a cluster
	Size               uint64
	Term, Vote, Commit uint64
}

const promisesSize = 5 * 8

// appendStored appends a record of the node's journal: its promises, and an entry unless that is nil.
// The journal is only ever appended to, so an entry replaces any earlier ones from its index on.
func appendStored(b []byte, p promises, e *pb.Entry) []byte {
	b = append(append(b, magic...), version)
	for _, n := range [...]uint64{p.ID, p.Size, p.Term, p.Vote, p.Commit} {
		b = le.AppendUint64(b, n)
	}
	if e == nil {
		return b
	}
	b = le.AppendUint64(le.AppendUint64(b, e.GetIndex()), e.GetTerm())
	return append(append(b, byte(e.GetType())), e.Data...)
}

func parseStored(b []byte) (promises, *pb.Entry, error) {
	b, err := cutVersion(b)
	if err != nil {
		return promises{}, nil, err
	}
	const entryHeaderSize = 17
	if len(b) != promisesSize && len(b) < promisesSize+entryHeaderSize {
		return promises{}, nil, errMalformed
	}
	p := promises{le.Uint64(b), le.Uint64(b[8:]), le.Uint64(b[16:]), le.Uint64(b[24:]), le.Uint64(b[32:])}
	b = b[promisesSize:]
	if len(b) == 0 {
		return p, nil, nil
	}
	return p, &pb.Entry{
		Index: new(le.Uint64(b)), Term: new(le.Uint64(b[8:])), Type: pb.EntryType(b[16]).Enum(),
		Data: slices.Clone(b[entryHeaderSize:]),
	}, nil
}

// The data of an ordinary entry starts with its kind.
const (
	kindBatch = 'B'
	kindMove  = 'M' // place u8 | address; or a leader's signature
)

func laterKind(kind byte) error {
	return fmt.Errorf("it is of kind %q, which a later version of the program wrote: upgrade this node", kind)
}

// batch is consecutive records of the engine: 'B' | first u64 | count u32 | (length u32 | record)...
type batch []byte

const batchHeaderSize = 13

func newBatch(first uint64, capacity int) batch {
	return le.AppendUint32(le.AppendUint64(append(make(batch, 0, batchHeaderSize+capacity), kindBatch), first), 0)
}

func (b batch) first() uint64 { return le.Uint64(b[1:]) }
func (b batch) last() uint64  { return b.first() + uint64(le.Uint32(b[9:])) - 1 }

func (b batch) add(record []byte) batch {
	le.PutUint32(b[9:], le.Uint32(b[9:])+1)
	return appendField(b, record)
}

// from returns the fields that hold record n and those after it.
func (b batch) from(n uint64) []byte {
	fields := b[batchHeaderSize:]
	for i := b.first(); i < n && len(fields) > 0; i++ {
		_, fields, _ = cutField(fields)
	}
	return fields
}

// each calls visit for record n and those after it.
func (b batch) each(n uint64, visit func(n uint64, record []byte) error) error {
	n = max(n, b.first())
	for fields := b.from(n); len(fields) > 0; n++ {
		var record []byte
		record, fields, _ = cutField(fields)
		if err := visit(n, record); err != nil {
			return err
		}
	}
	return nil
}

func (b batch) valid() bool {
	if len(b) <= batchHeaderSize || b[0] != kindBatch {
		return false
	}
	count := uint32(0)
	for fields := []byte(b[batchHeaderSize:]); len(fields) > 0; count++ {
		record, rest, ok := cutField(fields)
		fields = rest
		if !ok || len(record) == 0 {
			return false
		}
	}
	return count == le.Uint32(b[9:])
}

func appendField(b, field []byte) []byte {
	return append(le.AppendUint32(b, uint32(len(field))), field...)
}

func cutField(b []byte) (field, rest []byte, ok bool) {
	if len(b) < 4 || uint64(le.Uint32(b)) > uint64(len(b)-4) {
		return nil, nil, false
	}
	end := 4 + int(le.Uint32(b))
	return b[4:end:end], b[end:], true
}

// image is all that the entries up to an index come to, and so is what Raft calls a snapshot.
//
// The engine's state is older than that index, and the batches lead from one to the other. An image can therefore
// be had at any index without asking the engine, which matters because Raft refuses one that predates its receiver.
type image struct {
	Index     uint64         `json:"index"`
	Term      uint64         `json:"term"`
	Voters    []memberID     `json:"voters"`
	Learners  []memberID     `json:"learners"`
	Addresses map[int]string `json:"addresses"` // the places that an operator has moved; replaced, never changed
	Record    uint64         `json:"record"`    // the last record in state
	// Received is set for good once the node has been sent an image: its journal lacks some of the history.
	Received bool    `json:"received"`
	Lineage  lineage `json:"lineage"`

	batches []batch // the first may begin at or before Record
	state   []byte
}

// foundingImage is where the log of every cluster starts.
func foundingImage(size int) image {
	im := image{Index: 1, Term: 1}
	for place := range memberID(size) {
		im.Voters = append(im.Voters, place+1)
	}
	im.inferLineage()
	return im
}

func (im *image) lastRecord() uint64 {
	if len(im.batches) == 0 {
		return im.Record
	}
	return im.batches[len(im.batches)-1].last()
}

// after returns the batches that hold records after n.
func (im *image) after(n uint64) []batch {
	i, _ := slices.BinarySearchFunc(im.batches, n, func(b batch, n uint64) int {
		if b.last() <= n {
			return -1
		}
		return 1
	})
	return im.batches[i:]
}

// member returns who has a place, or zero.
func (im *image) member(place int) (id memberID, votes bool) {
	for i, id := range slices.Concat(im.Voters, im.Learners) {
		if placeOf(id) == place {
			return id, i < len(im.Voters)
		}
	}
	return 0, false
}

func (im *image) metadata() *pb.Snapshot {
	return &pb.Snapshot{Metadata: &pb.SnapshotMetadata{
		Index: new(im.Index), Term: new(im.Term),
		ConfState: &pb.ConfState{Voters: slices.Clone(im.Voters), Learners: slices.Clone(im.Learners), AutoLeave: new(false)},
	}}
}

// apply adds the data of a committed ordinary entry.
func (im *image) apply(data []byte) error {
	switch {
	case len(data) == 0: // A leader begins its term with an empty entry.
	case data[0] == kindMove && len(data) > 2:
		moved := map[int]string{}
		maps.Copy(moved, im.Addresses)
		moved[int(data[1])] = string(data[2:])
		im.Addresses = moved
	case data[0] != kindMove && data[0] != kindBatch:
		return laterKind(data[0])
	case !batch(data).valid():
		return errMalformed
	case batch(data).first() != im.lastRecord()+1:
		return fmt.Errorf("record %d follows record %d", batch(data).first(), im.lastRecord())
	default:
		im.batches = append(im.batches, data)
	}
	return nil
}

// encode returns fields: the promises of whoever stores it, the exported part in JSON, the batches, and an empty
// one. The engine's state follows.
func (im *image) encode(p promises) []byte {
	header, _ := json.Marshal(im) // It holds only numbers and strings.
	b := appendField(append([]byte(magic), version), appendStored(nil, p, nil))
	b = appendField(b, header)
	for _, batch := range im.batches {
		b = appendField(b, batch)
	}
	return append(appendField(b, nil), im.state...)
}

func decodeImage(b []byte) (im image, p promises, err error) {
	if b, err = cutVersion(b); err != nil {
		return im, p, err
	}
	stored, b, _ := cutField(b)
	header, b, _ := cutField(b)
	p, _, err = parseStored(stored)
	if err != nil || json.Unmarshal(header, &im) != nil {
		return im, p, errMalformed
	}
	for next := im.Record + 1; ; {
		field, rest, ok := cutField(b)
		b = rest
		if ok && len(field) == 0 {
			break
		}
		one := batch(field)
		if !one.valid() || one.last() < next || one.first() > next || len(im.batches) > 0 && one.first() < next {
			return im, p, errMalformed
		}
		im.batches, next = append(im.batches, one), one.last()+1
	}
	if im.Record > 0 {
		im.state = b
	}
	if len(im.Lineage.Reigns) == 0 {
		im.inferLineage()
	}
	return im, p, nil
}
