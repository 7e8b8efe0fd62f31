package retransmit

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/book"
)

// Keep spares the log of an earlier day from deletion, on behalf of a snapshot that is taken today. The log lives
// for as long as that snapshot's own do.
func (s *Store) Keep(day book.Date, name string, today book.Date) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.kept[key{day, name}] = today
}

// prune deletes the logs of the days before keep, but for those that a snapshot since then has kept.
func (s *Store) prune(keep book.Date) error {
	s.mu.Lock()
	maps.DeleteFunc(s.kept, func(_ key, keptOn book.Date) bool { return keptOn < keep })
	spared := map[string]bool{}
	for k := range s.kept {
		spared[s.dayDir(k.day)], spared[s.path(k)] = true, true
	}
	s.mu.Unlock()

	days, err := s.days()
	for _, day := range days {
		if day < keep {
			err = cmp.Or(err, removeExcept(s.dayDir(day), spared))
		}
	}
	return err
}

func removeExcept(dir string, spared map[string]bool) error {
	if !spared[dir] {
		return os.RemoveAll(dir)
	}
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if path := filepath.Join(dir, entry.Name()); !spared[path] {
			err = cmp.Or(err, os.RemoveAll(path))
		}
	}
	return err
}
