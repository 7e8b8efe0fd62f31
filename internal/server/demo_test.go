package server_test

import (
	"testing"

	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
)

func TestTheDemoMarketHasUsersForALoadTest(t *testing.T) {
	path, err := server.Demo(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	c, err := config.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	if len(c.Users) != 32 || c.Users[0].Name != "ALICE" {
		t.Errorf("%d users, of whom the first is %s; want 32 and ALICE", len(c.Users), c.Users[0].Name)
	}
}
