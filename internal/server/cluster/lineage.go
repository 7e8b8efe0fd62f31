package cluster

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"

	pb "go.etcd.io/raft/v3/raftpb"
)

// Raft takes two entries with the same index and term for the same entry. That holds within one cluster whose disks
// keep their promises. It fails between two clusters, and after a disk has forgotten a term, which can then be used
// again. So each leader signs its term with a random token before it proposes anything else, and the first signature
// that commits also names the cluster.

// identity tells a cluster from all others. It is zero until the cluster has one.
type identity struct {
	Name  uint64 `json:"name"`
	Since uint64 `json:"since"` // the index of the entry that gave it
}

func (id identity) String() string {
	if id.Name == 0 {
		return "unnamed"
	}
	return fmt.Sprintf("%016x", id.Name)
}

// excludes reports whether a node that has another identity, or none, after committing so many entries is no member.
func (id identity) excludes(other identity, committed uint64) bool {
	return id.Name != 0 && other != id && (other.Name != 0 || committed >= id.Since)
}

// signature is what a leader writes at the start of its term.
type signature struct {
	cluster     identity
	term, token uint64
}

// A signature is stored as the address of place 0, which no node has. A node of the first release therefore takes the
// entry without harm, and even keeps the latest in its snapshots, so a cluster can be signed while it has such nodes.
const (
	signaturePlace   = 0
	signaturePattern = "cluster %x since %d term %d token %x"
)

func (s signature) entryData() []byte {
	return fmt.Appendf([]byte{kindMove, signaturePlace}, signaturePattern, s.cluster.Name, s.cluster.Since, s.term, s.token)
}

func parseSignature(text string) (s signature, ok bool) {
	_, err := fmt.Sscanf(text, signaturePattern, &s.cluster.Name, &s.cluster.Since, &s.term, &s.token)
	return s, err == nil
}

func signatureIn(e *pb.Entry) (signature, bool) {
	if e.GetType() != pb.EntryNormal || len(e.Data) < 2 || e.Data[0] != kindMove || e.Data[1] != signaturePlace {
		return signature{}, false
	}
	return parseSignature(string(e.Data[2:]))
}

// reign is the entries of one term.
type reign struct {
	Term  uint64 `json:"term"`
	First uint64 `json:"first"` // the first index that is known to be of the term
	Token uint64 `json:"token"` // zero if the term is not known to be signed
}

// reignsKept bounds a lineage. A node that has missed more elections than this is compared by its identity alone.
const reignsKept = 1024

// lineage says which term each index of a log belongs to, long after the entries are gone.
// Its reigns are replaced and never changed, so copies of it may be shared.
type lineage struct {
	Cluster identity `json:"cluster"`
	Reigns  []reign  `json:"reigns"`
}

// add takes in an entry, which replaces any from its index on.
func (l *lineage) add(e *pb.Entry) {
	index := e.GetIndex()
	for l.last().First >= index {
		l.Reigns = l.Reigns[:len(l.Reigns)-1]
	}
	if l.Cluster.Since >= index {
		l.Cluster = identity{}
	}
	if l.last().Term != e.GetTerm() {
		kept := l.Reigns[max(0, len(l.Reigns)+1-reignsKept):]
		l.Reigns = append(slices.Clip(kept), reign{Term: e.GetTerm(), First: index})
	}
	if s, ok := signatureIn(e); ok {
		l.Cluster, l.Reigns = s.cluster, slices.Clone(l.Reigns)
		l.Reigns[len(l.Reigns)-1].Token = s.token
	}
}

func (l *lineage) last() reign {
	if len(l.Reigns) == 0 {
		return reign{}
	}
	return l.Reigns[len(l.Reigns)-1]
}

// termAt returns the term of an index that the log has reached, or zero if that is too long ago.
func (l *lineage) termAt(index uint64) uint64 {
	for _, r := range slices.Backward(l.Reigns) {
		if r.First <= index {
			return r.Term
		}
	}
	return 0
}

// tokenOf returns the token of a term, or zero.
func (l *lineage) tokenOf(term uint64) uint64 {
	i, found := slices.BinarySearchFunc(l.Reigns, term, func(r reign, term uint64) int { return cmp.Compare(r.Term, term) })
	if !found {
		return 0
	}
	return l.Reigns[i].Token
}

// inferLineage gives what can be known of an image that the first release made.
func (im *image) inferLineage() {
	latest, _ := parseSignature(im.Addresses[signaturePlace])
	only := reign{Term: im.Term, First: im.Index}
	if latest.term == im.Term {
		only.Token = latest.token
	}
	im.Lineage = lineage{latest.cluster, []reign{only}}
}

// sign has a new leader propose its signature. Raft must have nothing unsaved, so that the entry's index is known.
func (r *replica) sign() {
	term := r.leadingTerm()
	if term == 0 || term == r.signedTerm {
		return
	}
	s := signature{r.store.lineage.Cluster, term, newToken(r.random)}
	if s.cluster.Name == 0 {
		s.cluster = identity{Name: s.token, Since: r.store.tip().Index + 1}
	}
	if r.raft.Propose(s.entryData()) == nil {
		r.signedTerm = term
	}
}

func newToken(random *rand.Rand) uint64 { return max(1, random.Uint64()) }
