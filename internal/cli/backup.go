package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/backup"
)

type backupCmd struct {
	File string `arg:"" placeholder:"FILE" help:"The tar file to write. It must not exist."`
}

type savedBackup struct {
	File  string `json:"file"`
	Files int    `json:"files"`
	Bytes int64  `json:"bytes"`
}

func (b savedBackup) print(w io.Writer) {
	fmt.Fprintf(w, "Done. %s holds %s files of %s bytes in all.\n", b.File, value.Grouped(b.Files), value.Grouped(b.Bytes))
}

// save gives the file its name only once it is whole, checked and on the disk.
func (c backupCmd) save(env *Env, client admin.Client) (savedBackup, error) {
	saved := savedBackup{File: c.File}
	if _, err := os.Lstat(c.File); err == nil {
		return saved, badInput(fmt.Errorf("%s exists, and a backup replaces nothing", c.File))
	}
	part, err := os.CreateTemp(filepath.Dir(c.File), filepath.Base(c.File)+".*.part")
	if err != nil {
		return saved, badInput(err)
	}
	defer os.Remove(part.Name())
	defer part.Close()
	archive, err := client.Backup(env.Context)
	if err != nil {
		return saved, err
	}
	defer archive.Close()

	copied := io.TeeReader(archive, part)
	err = backup.Read(copied, func(_ string, size int64, _ io.Reader) error {
		saved.Files, saved.Bytes = saved.Files+1, saved.Bytes+size
		return nil
	})
	if err != nil {
		return saved, cmp.Or(env.Context.Err(), fmt.Errorf("%w; see the server's log", err))
	}
	_, err = io.Copy(io.Discard, copied) // The blocks that end a tar file.
	err = cmp.Or(err, part.Sync())
	if err != nil {
		return saved, err
	}
	return saved, os.Rename(part.Name(), c.File)
}
