package cluster

import (
	"errors"
	"fmt"
	"slices"
)

// ErrDiverged stops a node whose state differs from that of a majority after the same records.
var ErrDiverged = errors.New("this node's state differs from the cluster's")

// point is the digest of the engine's state after a record.
type point struct{ Record, Digest uint64 }

const (
	pointsSent = 16
	pointsKept = 512 // A difference lasts, so a point that is missed costs only time.
)

// digests is a node's latest points, in the order in which they came. It is only appended to, so it may be shared.
type digests []point

func (d digests) with(points ...point) digests {
	for _, p := range points {
		if digest, ok := d.at(p.Record); p.Record != 0 && (!ok || digest != p.Digest) {
			d = append(d[max(0, len(d)+1-pointsKept):], p)
		}
	}
	return d
}

func (d digests) newest() []point { return d[max(0, len(d)-pointsSent):] }

func (d digests) at(record uint64) (uint64, bool) {
	for _, p := range slices.Backward(d) {
		if p.Record == record {
			return p.Digest, true
		}
	}
	return 0, false
}

// compareDigests fails if a majority has other digests than this node's at the record of one of the given points.
// Short of a majority nobody can tell who is wrong, and it only warns.
func (r *replica) compareDigests(own digests, points []point) error {
	for _, p := range points {
		var known bool
		p.Digest, known = own.at(p.Record)
		if !known {
			continue
		}
		var differing []int
		for place := range r.peers {
			if digest, ok := r.peers[place].digests.at(p.Record); ok && digest != p.Digest {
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
