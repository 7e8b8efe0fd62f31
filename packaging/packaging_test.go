// Package packaging holds the files of the Debian package, and the checks of a release.
package packaging

import (
	"crypto/sha256"
	"debug/elf"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testenv"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestTheDefaultConfigurationLetsNobodyIn(t *testing.T) {
	c, err := config.Load("server.toml")
	if err != nil {
		t.Fatal(err)
	}
	for _, address := range []string{c.Listen.OUCH, c.Listen.FIX, c.Listen.Rerequest, c.Listen.Snapshot, c.Listen.Admin, c.Feed.To} {
		if parsed, err := netip.ParseAddrPort(address); err != nil || !parsed.Addr().IsLoopback() {
			t.Errorf("%q is not on loopback", address)
		}
	}
	if len(c.Users) > 0 {
		t.Error("it has users, whose passwords everyone would know")
	}
	if state, ok := strings.CutPrefix(c.Data, "/var/lib/"); !ok || !strings.Contains(read(t, "lastcall.service"), "\nStateDirectory="+state+"\n") {
		t.Errorf("the service may not write to %s", c.Data)
	}
}

func TestTheConfigurationsExamplesAreRight(t *testing.T) {
	dir := t.TempDir()
	uncommented := regexp.MustCompile(`(?m)^# (\[\[|\w+ = )`).ReplaceAllString(read(t, "server.toml"), "$1")
	for name, content := range map[string]string{"server.toml": uncommented, "alice.password": "secret\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if c, err := config.Load(filepath.Join(dir, "server.toml")); err != nil || len(c.Symbols) != 1 || len(c.Users) != 1 {
		t.Errorf("got %+v, and error %v", c, err)
	}
}

// release returns the files of the last make dist that match a pattern, and skips the test if there are none.
func release(t *testing.T, pattern string) []string {
	t.Helper()
	dist, err := filepath.Abs("../dist")
	if err != nil {
		t.Fatal(err)
	}
	paths, _ := filepath.Glob(filepath.Join(dist, pattern))
	if len(paths) == 0 {
		t.Skipf("make dist has not built %s", pattern)
	}
	return paths
}

func TestEveryFileOfTheReleaseHasItsChecksum(t *testing.T) {
	sums := strings.Split(read(t, release(t, "SHA256SUMS")[0]), "\n")
	for _, path := range release(t, "*") {
		name := filepath.Base(path)
		if line := fmt.Sprintf("%x  %s", sha256.Sum256([]byte(read(t, path))), name); name != "SHA256SUMS" && !slices.Contains(sums, line) {
			t.Errorf("no line %s", line)
		}
	}
}

func TestTheLinuxBinariesAreStatic(t *testing.T) {
	for _, path := range release(t, "lastcall-linux-*") {
		binary, err := elf.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer binary.Close()
		if slices.ContainsFunc(binary.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
			t.Errorf("%s needs a dynamic loader", path)
		}
	}
}

func runsItsDemo(t *testing.T, program string) {
	t.Helper()
	for arguments, want := range map[string]string{"demo --commands 5000": "A day on cse", "version": "lastcall v"} {
		command := exec.CommandContext(t.Context(), program, strings.Fields(arguments)...)
		command.Dir, command.Env = t.TempDir(), []string{}
		if out, err := command.CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: %v\n%s", arguments, err, out)
		}
	}
}

func TestTheBinaryRunsAnywhere(t *testing.T) {
	runsItsDemo(t, release(t, "lastcall-"+runtime.GOOS+"-"+runtime.GOARCH)[0])
}

func TestThePackageHoldsWhatItsServiceNames(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("the package is for Linux")
	}
	deb, root := release(t, "lastcall_*_"+runtime.GOARCH+".deb")[0], t.TempDir()
	if out, err := exec.CommandContext(t.Context(), testenv.Peer(t, "dpkg-deb"), "--extract", deb, root).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	unit := read(t, filepath.Join(root, "usr/lib/systemd/system/lastcall.service"))
	for _, path := range regexp.MustCompile(`/(usr|etc)/\S+`).FindAllString(unit, -1) {
		if _, err := os.Stat(filepath.Join(root, path)); err != nil {
			t.Error(err)
		}
	}
	linksLeadSomewhere(t, filepath.Join(root, "usr/share/doc/lastcall/manual"))
	runsItsDemo(t, filepath.Join(root, "usr/bin/lastcall"))
}

func linksLeadSomewhere(t *testing.T, manual string) {
	t.Helper()
	localLink := regexp.MustCompile(`\]\(([^):#]+)[#)]`)
	err := filepath.WalkDir(manual, func(page string, _ fs.DirEntry, err error) error {
		if filepath.Ext(page) != ".md" {
			return err
		}
		for _, link := range localLink.FindAllStringSubmatch(read(t, page), -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
		return err
	})
	if err != nil {
		t.Error(err)
	}
}
