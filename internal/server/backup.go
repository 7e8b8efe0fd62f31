package server

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"

	"github.com/lastcall/lastcall/internal/server/backup"
	"github.com/lastcall/lastcall/internal/server/retransmit"
	"github.com/lastcall/lastcall/journal"
)

// Backup writes a consistent copy of the data directory, with all that was acknowledged before the call. On a
// follower that is all that had reached it.
func (s *Server) Backup(_ context.Context, w io.Writer) error {
	s.history.RLock()
	defer s.history.RUnlock()
	return backup.Write(w, func(visit backup.Visitor) error { return visitData(s.config.Data, journal.Copy, s.store, visit) })
}

// journalCopier gives each the files of a journal, as journal.Copy does.
type journalCopier func(dir string, each func(name string, contents []byte) error) error

// visitData visits the files that carry on the history of a data directory, which may be in use. The streams come
// after the journal: they only grow, so by then they hold all that its snapshots count on.
func visitData(data string, copyJournal journalCopier, store *retransmit.Store, visit backup.Visitor) error {
	whole := func(name string, contents []byte) error {
		return visit(name, int64(len(contents)), bytes.NewReader(contents))
	}
	err := copyJournal(filepath.Join(data, JournalDir), func(name string, contents []byte) error {
		return whole(path.Join(JournalDir, name), contents)
	})
	if err != nil {
		return err
	}
	err = store.Files(func(name string, size int64, contents io.Reader) error {
		return visit(path.Join(streamsDir, filepath.ToSlash(name)), size, contents)
	})
	if err != nil {
		return err
	}
	files := os.DirFS(data)
	stores, _ := fs.Glob(files, fixDir+"/*") // The pattern is well formed.
	for _, name := range append(stores, seedFile, keepFile) {
		contents, err := fs.ReadFile(files, name)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil {
			err = whole(name, contents)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
