package web_test

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

func manualBlock(t *testing.T, language string) []string {
	t.Helper()
	page, err := os.ReadFile("../../../docs/reference/websocket.md")
	if err != nil {
		t.Fatal(err)
	}
	var lines []string
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)\n```").FindAllSubmatch(page, -1) {
		lines = append(lines, strings.Split(string(block[1]), "\n")...)
	}
	if lines == nil {
		t.Fatalf("the page has no %s block", language)
	}
	return lines
}

// expectShown holds the next event to the manual's, except for the values that differ from one run to the next.
func (p *peer) expectShown(line string) {
	p.t.Helper()
	var shown event
	if err := json.Unmarshal([]byte(line), &shown); err != nil {
		p.t.Fatal(err)
	}
	e := p.next()
	for _, key := range []string{"session", "next", "seq", "time", "match"} {
		if shown[key] != nil && e[key] != nil {
			e[key] = shown[key]
		}
	}
	p.check(e, line)
	if len(e) != len(shown) {
		p.t.Errorf("the server sent %v, and the manual shows %s", e, line)
	}
}

func TestTheManualsConversationAndRequests(t *testing.T) {
	m := testmarket.Start(t, webConfig(t))
	bob := logIn(t, m, "BOB")
	bob.send(`{"op":"sell","id":"S","sym":"ABC","qty":100,"price":"10.02"}`)
	bob.expect(`{"event":"accepted"}`)

	alice := dial(t, m.Listen().Web)
	for _, line := range manualBlock(t, "websocket") {
		if request, ok := strings.CutPrefix(line, "> "); ok {
			alice.send(strings.Replace(request, "secret", passwords["ALICE"], 1))
		} else {
			alice.expectShown(strings.TrimPrefix(line, "< "))
		}
	}

	alice.send(manualBlock(t, "json")...)
	alice.send(`{"op":"logout"}`)
	for e := alice.next(); e["event"] != "logout"; e = alice.next() {
		if e["event"] == "error" || e["event"] == "rejected" {
			t.Errorf("a request of the manual gave %v", e)
		}
	}
}
