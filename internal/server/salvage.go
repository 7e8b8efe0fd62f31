package server

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/internal/journalfile"
	"github.com/lastcall/lastcall/journal"
)

// copyUnchecked is a journalCopier for a journal that is damaged, and not in use.
func copyUnchecked(dir string, each func(name string, contents []byte) error) error {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		contents, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err == nil {
			err = each(entry.Name(), contents)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// isKind reports whether a file has the extension of one of the journal's patterns.
func isKind(name, pattern string) bool { return filepath.Ext(name) == filepath.Ext(pattern) }

// cutAtDamage ends the journal in dir before its first damaged record, and returns its number, or zero if there is
// none. It leaves alone what is in a compressed segment, since any backup has the same file.
func cutAtDamage(dir string) (uint64, error) {
	_, err := journal.Read(dir, 1, func(uint64, []byte) error { return nil })
	damage, ok := errors.AsType[*journal.DamageError](err)
	if !ok || damage.Record == 0 || !isKind(damage.File, journalfile.Segment) {
		return 0, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return 0, err
	}
	lastSegment, firstLostSnapshot := filepath.Base(damage.File), fmt.Sprintf(journalfile.Snapshot, damage.Record)
	for _, entry := range entries {
		name := entry.Name()
		lostSegment := isKind(name, journalfile.Segment) && name > lastSegment
		lostSnapshot := isKind(name, journalfile.Snapshot) && name >= firstLostSnapshot
		if lostSegment || lostSnapshot {
			if err := os.Remove(filepath.Join(dir, name)); err != nil {
				return 0, err
			}
		}
	}
	return damage.Record, os.Truncate(damage.File, damage.Offset)
}
