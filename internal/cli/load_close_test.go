package cli

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/cli/load"
	"github.com/lastcall/lastcall/internal/server/config"
)

func TestLoadKeepsOffTheNamedUsers(t *testing.T) {
	alice, load1, copier := config.User{Name: "ALICE"}, config.User{Name: "LOAD01"}, config.User{Name: "COPY", DropCopy: true}
	if got := loadUsers([]config.User{alice, load1, copier}); len(got) != 1 || got[0].Name != "LOAD01" {
		t.Errorf("with a user set aside it takes %v", got)
	}
	if got := loadUsers([]config.User{copier, alice}); len(got) != 1 || got[0].Name != "ALICE" {
		t.Errorf("with none set aside it takes %v", got)
	}
}

func TestLoadPlaysAClose(t *testing.T) {
	dir, run := clientOf(t)
	const flags = "load --close --close-symbols 5 --rate 1000 --duration 300ms --no-floor "
	var result load.Result
	if err := json.Unmarshal([]byte(run(flags+"--json", "", 0)), &result); err != nil {
		t.Fatal(err)
	}
	var periods []string
	for _, step := range result.Steps {
		periods = append(periods, step.Period)
	}
	if !slices.Equal(periods, []string{"continuous", "imbalance", "freeze", "call"}) {
		t.Fatalf("%+v", result)
	}
	run("admin status", "", 0, `^2026-12-18 16:.* speed 1\n`, `LD00004 +(closed|extension)`)

	page := filepath.Join(dir, "close.html")
	run(flags+"--report "+page, "", 0, `period +answered/s`, `continuous`, `imbalance`, `freeze`, `call`, `requests were answered`)
	run("admin status", "", 0, `^2026-12-21 16:`)
	if content, err := os.ReadFile(page); err != nil || !strings.Contains(string(content), "Latency through the close") {
		t.Errorf("the report has no close: %v", err)
	}
	run("load --close --sweep", "", 2, `cannot go with --sweep`)
}
