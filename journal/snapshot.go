package journal

import (
	"bytes"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/lastcall/lastcall/internal/journalfile"
	"github.com/lastcall/lastcall/internal/sys/background"
)

// A snapshot file is
//
//	"LCALLSNP" | version u32 | record u64 | length of the state u64 | the state in zstd | checksum of all before u32
const (
	snapshotMagic      = "LCALLSNP"
	snapshotHeaderSize = 28
	snapshotSizeMax    = 1 << 36

	// snapshotsKept leaves one to fall back on if the newest is damaged.
	snapshotsKept = 2
)

func writeSnapshot(w io.Writer, n uint64, state []byte) error {
	sum := crc32.New(castagnoli)
	summed := io.MultiWriter(w, sum)
	header := le.AppendUint32([]byte(snapshotMagic), version)
	if _, err := summed.Write(le.AppendUint64(le.AppendUint64(header, n), uint64(len(state)))); err != nil {
		return err
	}
	if err := compress(summed, bytes.NewReader(state), int64(len(state)), new(background.Pacer)); err != nil {
		return err
	}
	_, err := w.Write(le.AppendUint32(nil, sum.Sum32()))
	return err
}

func decodeSnapshot(path string, n uint64, b []byte) ([]byte, error) {
	damage := func(offset int, cause string) ([]byte, error) {
		return nil, &DamageError{File: path, Offset: int64(offset), Cause: cause + "; move it away to start from an earlier state"}
	}
	end := len(b) - 4
	switch {
	case end < snapshotHeaderSize || string(b[:8]) != snapshotMagic:
		return damage(0, "the header is not a snapshot's")
	case le.Uint32(b[end:]) != checksum(b[:end]):
		return damage(end, "the snapshot does not match its checksum")
	case le.Uint32(b[8:]) != version:
		return nil, versionError(path, le.Uint32(b[8:]))
	case le.Uint64(b[12:]) != n:
		return damage(12, fmt.Sprintf("it was taken after record %d, which is not what its name says", le.Uint64(b[12:])))
	}
	size := le.Uint64(b[20:])
	state, err := new(workspace).expand(nil, b[snapshotHeaderSize:end], int64(min(size, snapshotSizeMax)))
	if err != nil {
		return damage(snapshotHeaderSize, err.Error())
	}
	if uint64(len(state)) != size {
		return damage(20, fmt.Sprintf("it holds %d bytes, not %d", len(state), size))
	}
	return state, nil
}

// loadSnapshot returns the state after record n, which for zero is nil.
func (d directory) loadSnapshot(n uint64) ([]byte, error) {
	if n == 0 {
		return nil, nil
	}
	return d.loadState(journalfile.Snapshot, n)
}

func (d directory) loadState(pattern string, n uint64) ([]byte, error) {
	path := d.file(pattern, n)
	b, err := readFile(d.fs, path, nil, snapshotSizeMax)
	if err != nil {
		return nil, err
	}
	return decodeSnapshot(path, n, b)
}

// Snapshot returns the newest snapshot, and makes Next go on after it.
func (j *Journal) Snapshot() (n uint64, state []byte, err error) {
	if n, state, err = j.ReadSnapshot(); err != nil {
		return 0, nil, err
	}
	j.replay, j.replayed = nil, n
	return n, state, nil
}

// SaveSnapshot stores the state after record n, which must have been committed, and removes all but the newest two
// snapshots. It may run at the same time as Append and Commit.
func (j *Journal) SaveSnapshot(n uint64, state []byte) error {
	j.saving.Lock()
	defer j.saving.Unlock()
	if committed := j.committed.Load(); n > committed {
		return fmt.Errorf("a snapshot after record %d is ahead of the journal, which has committed %d", n, committed)
	}
	var pacer background.Pacer
	for _, s := range j.openSegments() {
		s.writeBack(&pacer)
	}
	// A power cut must not leave a snapshot that is ahead of the records.
	if err := j.syncThrough(n); err != nil || n == 0 {
		return err
	}
	write := func(w io.Writer) error { return writeSnapshot(w, n, state) }
	if err := writeFile(j.dir.fs, j.dir.file(journalfile.Snapshot, n), write); err != nil {
		return err
	}
	l, err := j.dir.list()
	if err != nil {
		return err
	}
	for _, old := range l.snapshots[:max(0, len(l.snapshots)-snapshotsKept)] {
		if err := j.dir.fs.Remove(j.dir.file(journalfile.Snapshot, old)); err != nil {
			return err
		}
	}
	return nil
}
