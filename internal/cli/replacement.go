package cli

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/lastcall/lastcall/internal/format/text"
)

// replacement is a new file that takes the place of an earlier one only once it is complete.
type replacement struct{ draft, target string }

// newReplacement makes an empty draft beside the regular file at path, or beside the one that path links to.
func newReplacement(path string, mode os.FileMode) (replacement, error) {
	// A rename would get round the permissions of a file that is not to be written.
	earlier, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return replacement{}, err
	}
	earlier.Close()
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return replacement{}, err
	}
	// The draft keeps the extension, which chooses a feed's compression.
	draft, err := os.CreateTemp(filepath.Dir(target), ".lastcall-*"+filepath.Ext(path))
	if err != nil {
		return replacement{}, fmt.Errorf("%s cannot be replaced safely: %w", text.Printable(path), err)
	}
	defer draft.Close()
	_ = draft.Chmod(mode.Perm()) // Some file systems have no permissions.
	return replacement{draft.Name(), target}, nil
}

// settle puts the draft in the earlier file's place if it is complete, and otherwise removes it.
func (r replacement) settle(complete bool) error {
	if !complete {
		return os.Remove(r.draft)
	}
	if err := os.Rename(r.draft, r.target); err != nil {
		return errors.Join(err, os.Remove(r.draft))
	}
	return nil
}

// namesOpenFile reports whether a path such as /dev/stdout stands for a file that the shell has opened, and which
// must therefore be written where it is.
func namesOpenFile(path string) bool {
	return strings.HasPrefix(path, "/dev/std") || strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/")
}
