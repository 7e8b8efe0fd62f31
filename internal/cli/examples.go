package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/lastcall/lastcall/examples"
	"github.com/lastcall/lastcall/internal/format/text"
)

type examplesCmd struct {
	Dir string `arg:"" optional:"" default:"examples" help:"The directory to write them to."`
}

func (*examplesCmd) Help() string {
	return `The scripts, tables and configurations that the help and the manual name are built into the program. A file that exists already is left as it is.

Example:

  lastcall examples`
}

func (c *examplesCmd) Run(env *Env) error {
	return fs.WalkDir(examples.Files(), ".", func(name string, entry fs.DirEntry, err error) error {
		path := filepath.Join(c.Dir, name)
		if err != nil {
			return err
		}
		if entry.IsDir() {
			return badInput(os.MkdirAll(path, 0o777))
		}
		outcome := "kept "
		if _, err := os.Lstat(path); err != nil {
			outcome = "wrote"
			content, err := fs.ReadFile(examples.Files(), name)
			if err != nil {
				return err
			}
			if err := os.WriteFile(path, content, 0o666); err != nil {
				return err
			}
		}
		_, err = fmt.Fprintln(env.Stdout, outcome, text.Printable(path))
		return err
	})
}

// builtInExample returns the program's own copy of a file under examples/ that is not on the disk, or else nil.
func builtInExample(env *Env, path string) *input {
	name, isExample := strings.CutPrefix(filepath.ToSlash(filepath.Clean(path)), "examples/")
	if _, err := os.Lstat(path); !isExample || !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	content, err := fs.ReadFile(examples.Files(), name)
	if err != nil {
		return nil
	}
	fmt.Fprintf(env.Stderr, "lastcall: reading the built-in %s; \"lastcall examples\" writes it to a file\n", path)
	return &input{name: path, source: bytes.NewReader(content)}
}
