package journal

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/internal/journalfile"
)

const tempSuffix = ".tmp"

// directory is where a journal's files are.
type directory struct {
	fs   FS
	path string
}

func (d directory) file(pattern string, numbers ...any) string {
	return filepath.Join(d.path, fmt.Sprintf(pattern, numbers...))
}

// segmentFile is a segment as its name describes it.
type segmentFile struct {
	path     string
	ordinal  uint32
	archived bool
	first    uint64 // known only if archived
}

// listing is the files of a directory, oldest first. Files that are not a journal's are left out.
type listing struct {
	segments  []segmentFile
	snapshots []uint64
	bases     []uint64
	torn      []uint64 // the sizes of the cuts that are remembered
	leftovers []string // of work that a crash interrupted
}

func (d directory) list() (listing, error) {
	names, err := d.fs.List(d.path)
	if err != nil {
		return listing{}, err
	}
	var l listing
	byOrdinal := make(map[uint32]segmentFile)
	slices.Sort(names) // puts an archive before the segment that it was made of
	for _, name := range names {
		path := filepath.Join(d.path, name)
		name, temporary := strings.CutSuffix(name, tempSuffix)
		var ordinal, n uint64
		if matches(name, journalfile.Torn, &n) && !temporary {
			l.torn = append(l.torn, n)
			continue
		}
		if matches(name, journalfile.Base, &n) {
			if temporary {
				l.leftovers = append(l.leftovers, path)
			} else {
				l.bases = append(l.bases, n)
			}
			continue
		}
		archived := matches(name, journalfile.Archive, &ordinal, &n)
		snapshot := !archived && matches(name, journalfile.Snapshot, &n)
		if !archived && !snapshot && !matches(name, journalfile.Segment, &ordinal) {
			continue
		}
		switch {
		case snapshot && !temporary:
			l.snapshots = append(l.snapshots, n)
		case temporary || !archived && byOrdinal[uint32(ordinal)].archived:
			l.leftovers = append(l.leftovers, path)
		default:
			byOrdinal[uint32(ordinal)] = segmentFile{path, uint32(ordinal), archived, n}
		}
	}
	for _, s := range byOrdinal {
		l.segments = append(l.segments, s)
	}
	slices.SortFunc(l.segments, func(a, b segmentFile) int { return cmp.Compare(a.ordinal, b.ordinal) })
	slices.Sort(l.snapshots)
	return l, nil
}

// matches reports whether pattern prints name with some numbers, and sets them.
func matches(name, pattern string, numbers ...*uint64) bool {
	values := make([]any, len(numbers))
	rest := name
	for i, n := range numbers {
		for *n = 0; rest != "" && '0' <= rest[0] && rest[0] <= '9'; rest = rest[1:] {
			*n = *n*10 + uint64(rest[0]-'0')
		}
		values[i], rest = *n, strings.TrimPrefix(rest, "-")
	}
	return name == fmt.Sprintf(pattern, values...)
}

// from returns the segments that reading must start with in order to pass record n.
func (l listing) from(n uint64) []segmentFile {
	for i, s := range slices.Backward(l.segments) {
		if s.archived && s.first <= n {
			return l.segments[i:]
		}
	}
	return l.segments
}

// newestSnapshot returns zero if there is none.
func (l listing) newestSnapshot() uint64 {
	if len(l.snapshots) == 0 {
		return 0
	}
	return l.snapshots[len(l.snapshots)-1]
}
