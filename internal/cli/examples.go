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
	return `The example scripts, CSV files and configurations are built into the program. This command writes them to a directory, so that you can read and edit them. It does not replace a file that exists already.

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

// missingExample returns the program's own copy of a file under examples/ that is not on the disk, or else nil.
func missingExample(path string) []byte {
	name, isExample := strings.CutPrefix(filepath.ToSlash(filepath.Clean(path)), "examples/")
	if _, err := os.Lstat(path); !isExample || !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	content, _ := fs.ReadFile(examples.Files(), name)
	return content
}

// builtInExample opens a missing example from the program's own copy. For any other path it returns nil.
func builtInExample(env *Env, path string) *input {
	content := missingExample(path)
	if content == nil {
		return nil
	}
	fmt.Fprintf(env.Stderr, "lastcall: reading the built-in %s; \"lastcall examples\" writes it to a file\n", path)
	return &input{name: path, source: bytes.NewReader(content), tell: tellEachOnce(env)}
}

// writeExample writes a missing example to its path. A server's configuration must be a file, because the server
// reads it again on SIGHUP, and its clients read it too.
func writeExample(env *Env, path string) error {
	content := missingExample(path)
	if content == nil {
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	if err := os.WriteFile(path, content, 0o666); err != nil {
		return err
	}
	fmt.Fprintf(env.Stderr, "lastcall: wrote the built-in example %s\n", path)
	return nil
}
