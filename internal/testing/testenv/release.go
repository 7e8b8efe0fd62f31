package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// FirstRelease is the commit of the first release, whose data and nodes every later version must work with.
const FirstRelease = "22b1e0750b2a0986b167cc39916eb2cf80e0a130"

// released holds the programs that this process has built, by commit.
var released = struct {
	sync.Mutex
	paths map[string]string
}{paths: map[string]string{}}

// Release builds the program as it was at a commit, once for all tests, and returns its path.
// It skips the test where the source came without that history, as in an archive or a shallow clone.
func Release(t testing.TB, commit string) string {
	t.Helper()
	if err := exec.Command("git", "cat-file", "-e", commit+"^{commit}").Run(); err != nil {
		t.Skipf("the git history with commit %s is not here: %v", commit, err)
	}
	released.Lock()
	defer released.Unlock()
	if path, ok := released.paths[commit]; ok {
		return path
	}
	// It lies beside the test's own program, in a directory that go test removes.
	own, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(filepath.Dir(own), "lastcall-"+commit)
	run := func(dir, program string, args ...string) string {
		t.Helper()
		command := exec.CommandContext(t.Context(), program, args...)
		command.Dir = dir
		out, err := command.CombinedOutput()
		if err != nil {
			t.Fatalf("%s: %v\n%s", command, err, out)
		}
		return strings.TrimSpace(string(out))
	}
	dir, root := t.TempDir(), run("", "git", "rev-parse", "--show-toplevel")
	run(root, "git", "archive", "--output", filepath.Join(dir, "source.tar"), commit)
	run(dir, "tar", "-xf", "source.tar")
	// Without the directory's name in the build, the next run finds it all in Go's cache.
	run(dir, "go", "build", "-trimpath", "-buildvcs=false", "-ldflags=-s", "-o", path, ".")
	released.paths[commit] = path
	return path
}
