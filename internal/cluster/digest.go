package cluster

import (
	"errors"
	"fmt"
)

// ErrDiverged stops a node whose state differs from that of a majority after the same records.
var ErrDiverged = errors.New("this node's state differs from the cluster's")

// point is the digest of the engine's state after a record.
type point struct{ Record, Digest uint64 }

// digests is a node's latest points, newest first. A difference lasts, so a point that is missed costs only time.
type digests [16]point

func (d *digests) add(p point) {
	if p.Record > d[0].Record {
		copy(d[1:], d[:])
		d[0] = p
	}
}

func (d *digests) at(record uint64) (uint64, bool) {
	for _, p := range d {
		if p.Record == record {
			return p.Digest, true
		}
	}
	return 0, false
}

// compareDigests fails if a majority agrees on another digest than this node's, or if so many differ that no majority
// can agree with it. Short of that nobody can tell who is wrong, and it only warns.
func (r *replica) compareDigests(own *digests) error {
	for _, p := range own {
		if p.Record == 0 {
			break
		}
		var differing []int
		for place := range r.peers {
			if digest, ok := r.peers[place].Digests.at(p.Record); ok && digest != p.Digest {
				differing = append(differing, place)
			}
		}
		if len(differing) > r.size/2 {
			return fmt.Errorf("%w: after record %d its digest is %016x, and nodes %v have another; "+
				"keep its directory for study, and start it with an empty one", ErrDiverged, p.Record, p.Digest, differing)
		}
		if len(differing) > 0 && p.Record > r.warnedAt {
			r.warnedAt = p.Record
			r.logger.Error("state digests differ", "record", p.Record, "nodes", differing)
		}
	}
	return nil
}
