package server

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/backup"
	"github.com/lastcall/lastcall/internal/server/cluster"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/journal"
)

// restoredParts is what a restore brings to a data directory.
var restoredParts = []string{JournalDir, streamsDir, fixDir, seedFile, keepFile}

// Source is what a restore starts from.
type Source struct {
	Path string // of a backup, or of a data directory
	// CutAtDamage gives up the records of a directory from its first damaged one on, where a restore would refuse.
	CutAtDamage bool
}

// Restored says where a restored history ends.
type Restored struct {
	Date  book.Date
	Time  book.Time
	CutAt uint64 // the first log record that was given up, or zero
}

// Restore makes the data directory of a configuration from a backup's file or from another data directory. If the
// configuration is a node's, that node founds a new cluster: it is never the node that the history came from, which
// may have voted since. A restore that fails leaves nothing behind.
func Restore(ctx context.Context, from Source, c *config.Config) (Restored, error) {
	if err := checkRestored(c.Data); err != nil {
		return Restored{}, err
	}
	for _, name := range []string{JournalDir, streamsDir, fixDir} {
		if _, err := os.Lstat(filepath.Join(c.Data, name)); err == nil {
			return Restored{}, fmt.Errorf("%s already holds %s, and a restore replaces nothing: move it away, or give another --data", c.Data, name)
		}
	}
	staging := filepath.Join(c.Data, stagingDir)
	if err := cmp.Or(os.MkdirAll(c.Data, 0o700), os.Mkdir(staging, 0o700)); err != nil {
		return Restored{}, err
	}
	restored, err := stage(ctx, from, staging, c)
	if err != nil {
		return Restored{}, errors.Join(fmt.Errorf("%s: %w", from.Path, err), os.RemoveAll(staging))
	}
	for _, name := range restoredParts {
		if err := os.Rename(filepath.Join(staging, name), filepath.Join(c.Data, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return Restored{}, err
		}
	}
	if err := syncPath(c.Data); err != nil {
		return Restored{}, err
	}
	return restored, cmp.Or(os.RemoveAll(staging), syncPath(c.Data))
}

// checkRestored keeps a server from taking the remains of a restore for a history, or for a new market.
func checkRestored(data string) error {
	if _, err := os.Lstat(filepath.Join(data, stagingDir)); err == nil {
		return configErrorf("%s holds a restore that has not finished; if none is running, empty the directory and restore again", data)
	}
	return nil
}

// stage builds the new data directory in another place, and checks that a server can start on it.
func stage(ctx context.Context, from Source, staging string, c *config.Config) (restored Restored, err error) {
	if err := unpack(ctx, from, staging); err != nil {
		return Restored{}, err
	}
	dir := filepath.Join(staging, JournalDir)
	if from.CutAtDamage {
		if restored.CutAt, err = cutAtDamage(dir); err != nil {
			return Restored{}, err
		}
	}
	if _, err := cluster.Verify(dir); err != nil {
		return Restored{}, err
	}
	marked, err := newestMarksIn(dir)
	if err != nil {
		return Restored{}, err
	}
	store := retransmit.NewStore(filepath.Join(staging, streamsDir))
	err = store.Check(marked...)
	if errors.Is(err, retransmit.ErrDamaged) {
		err = rebuild(ctx, store, dir, store.Unmended())
	}
	if err != nil {
		return Restored{}, err
	}
	if err := convert(dir, c); err != nil {
		return Restored{}, err
	}
	ends := retransmit.NewEnds(marked)
	r, err := newReplayer(listeners{tap: ends.Take})
	if err != nil {
		return Restored{}, err
	}
	if err := r.play(ctx, dir, cluster.ReadSnapshot, nil); err != nil {
		return Restored{}, err
	}
	// The streams were copied after the journal, and may tell of records that it lacks. What it does give stays, for
	// the server's start to hold its replay against.
	if err := store.CutTo(ends); err != nil {
		return Restored{}, err
	}
	restored.Date, restored.Time = r.Market().Date(), r.Market().Now()
	return restored, syncTree(staging)
}

// unpack copies the files of a backup, or of a data directory, to another directory.
func unpack(ctx context.Context, from Source, to string) error {
	store := func(name string, _ int64, contents io.Reader) error {
		top, _, _ := strings.Cut(name, "/")
		if !slices.Contains(restoredParts, top) || !filepath.IsLocal(name) {
			return fmt.Errorf("%.80q is no file of a data directory", name)
		}
		path := filepath.Join(to, name)
		if err := cmp.Or(ctx.Err(), os.MkdirAll(filepath.Dir(path), 0o700)); err != nil {
			return err
		}
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if err != nil {
			return err
		}
		_, err = io.Copy(file, contents)
		return cmp.Or(err, file.Close())
	}
	source, err := os.Open(from.Path)
	if err != nil {
		return errors.Unwrap(err) // The caller names the path.
	}
	defer source.Close()
	if info, err := source.Stat(); err != nil || !info.IsDir() {
		return backup.Read(bufio.NewReader(source), store)
	}
	if _, err := os.Stat(filepath.Join(from.Path, JournalDir)); errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("this is not a data directory, which has a %s/ in it", JournalDir)
	}
	copyJournal := journal.Copy
	if from.CutAtDamage {
		copyJournal = copyUnchecked
	}
	return visitData(from.Path, copyJournal, retransmit.NewStore(filepath.Join(from.Path, streamsDir)), store)
}

// convert makes the journal in dir the kind that a configuration needs.
func convert(dir string, c *config.Config) error {
	if c.Cluster == nil && !cluster.IsNode(dir) {
		return nil
	}
	source := dir + ".old"
	if err := os.Rename(dir, source); err != nil {
		return err
	}
	if c.Cluster == nil {
		return cluster.Detach(dir, source)
	}
	return cluster.Found(cluster.Config{ID: c.Cluster.ID, Peers: c.Cluster.Peers, Dir: dir, SegmentSize: int(c.Journal.SegmentBytes)}, source)
}

func syncTree(root string) error {
	return filepath.WalkDir(root, func(path string, _ fs.DirEntry, err error) error { return cmp.Or(err, syncPath(path)) })
}

func syncPath(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return cmp.Or(file.Sync(), file.Close())
}
