package cli

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func TestSIGHUPReloadsTheUsers(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	path, secret := filepath.Join(dir, "server.toml"), filepath.Join(dir, "password")
	write := func(path, text string) {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write(secret, "old")
	write(path, `listen = { ouch = "127.0.0.1:0" }
		clock = { start = "10:00:00" }
		capacity = { orders = 1000 }
		user = [{ name = "ALICE", password_file = "password", broker = 7 }]`)
	s := startServe(t, "--config", path, "--data", dir)
	write(secret, "new")
	s.Process.Signal(syscall.SIGHUP)
	testmarket.Await(t, "the new password", func() bool {
		session, err := soup.Dial(t.Context(), s.ouch, soup.Login{User: "ALICE", Password: "new"})
		if err == nil {
			session.Close()
		}
		return err == nil
	})
	s.terminate(t)
}
