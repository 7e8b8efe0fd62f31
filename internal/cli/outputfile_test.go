package cli

import (
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestNoFileChangesIfOneCannotGrow(t *testing.T) {
	dir := t.TempDir()
	var out outputs
	for _, name := range []string{"first", "second"} {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte("earlier"), 0o600); err != nil {
			t.Fatal(err)
		}
		file, err := out.create(path, createFile)
		if err != nil {
			t.Fatal(err)
		}
		io.WriteString(file, "longer than the earlier content")
	}
	out.files[1].earlier.Close()
	if err := out.finish(&Env{Stderr: io.Discard}, nil); err == nil {
		t.Error("no error")
	}
	for _, f := range out.files {
		if content, _ := os.ReadFile(f.path); string(content) != "earlier" {
			t.Errorf("%s holds %q", f.path, content)
		}
	}
}
