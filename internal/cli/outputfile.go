package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/internal/format/text"
)

// outputFile is a file that a command writes. If it exists already, the command writes a draft, which is copied
// into it only once all has gone well.
//
// A rename would save the copy, but it makes another file. That needs a writable directory, loses the owner and the
// access list, and leaves the old content to hard links and to a program that holds the file open.
type outputFile struct {
	path    string
	created bool // there was nothing at the path

	earlier     *os.File // nil for a new file, a pipe or a device, which are written directly
	earlierSize int64
	draft       *os.File
}

// open starts the content, or starts it again.
func (f *outputFile) open(create func(string) (io.WriteCloser, error)) (io.WriteCloser, error) {
	if f.earlier == nil {
		return create(f.path)
	}
	f.dropDraft()
	// The file's own disk is likelier to have room than the temporary one. The extension chooses a feed's compression.
	target, _ := filepath.EvalSymlinks(f.path)
	pattern := ".lastcall-*" + filepath.Ext(f.path)
	draft, err := os.CreateTemp(filepath.Dir(cmp.Or(target, f.path)), pattern)
	if err != nil {
		draft, err = os.CreateTemp("", pattern)
	}
	if err != nil {
		// There is nowhere to keep a draft, so it is this or no output at all.
		f.close()
		f.earlier = nil
		return create(f.path)
	}
	f.draft = draft
	defer os.Remove(draft.Name()) // It lasts while it is open, and no longer however the program ends.
	return create(draft.Name())
}

// grow copies the part of the draft that lies past the earlier content. A disk that is too full fails here, while
// shrink can still undo the change.
func (f *outputFile) grow() error {
	if f.draft == nil {
		return nil
	}
	info, err := f.earlier.Stat()
	if err != nil {
		return err
	}
	f.earlierSize = info.Size()
	_, err = io.Copy(io.NewOffsetWriter(f.earlier, f.earlierSize), io.NewSectionReader(f.draft, f.earlierSize, 1<<62))
	if err != nil {
		f.shrink()
	}
	return err
}

func (f *outputFile) shrink() {
	if f.draft != nil {
		_ = f.earlier.Truncate(f.earlierSize) // The failure that led here is the one to report.
	}
}

// overwrite copies the rest of the draft.
func (f *outputFile) overwrite() error {
	if f.draft == nil {
		return nil
	}
	info, err := f.draft.Stat()
	if err != nil {
		return err
	}
	if _, err := io.Copy(f.earlier, io.LimitReader(f.draft, f.earlierSize)); err != nil {
		return err
	}
	return cmp.Or(f.earlier.Truncate(info.Size()), f.earlier.Close())
}

// tellFailure says what a command that failed has left at the path.
func (f *outputFile) tellFailure(to io.Writer) {
	if f.earlier != nil {
		fmt.Fprintf(to, "lastcall: %s is left as it was\n", text.Printable(f.path))
		return
	}
	if _, err := os.Stat(f.path); f.created && err == nil {
		fmt.Fprintf(to, "lastcall: %s is incomplete\n", text.Printable(f.path))
	}
}

func (f *outputFile) dropDraft() {
	if f.draft != nil {
		f.draft.Close()
		os.Remove(f.draft.Name()) // Windows removes no file while it is open.
		f.draft = nil
	}
}

func (f *outputFile) close() {
	f.dropDraft()
	if f.earlier != nil {
		f.earlier.Close()
	}
}

// growAll makes room in every file or, if one has none, in none of them.
func growAll(files []*outputFile) error {
	for i, f := range files {
		if err := f.grow(); err != nil {
			for _, grown := range files[:i] {
				grown.shrink()
			}
			return err
		}
	}
	return nil
}
