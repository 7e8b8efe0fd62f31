package server

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/lastcall/lastcall/internal/server/config"
)

const demoMarket = `# The demo market. Copy this file to start a configuration of your own.
venue = "cse"
data = "."

[clock]
start = "09:31:00"

[listen]
ouch = "127.0.0.1:9001"
fix = "127.0.0.1:9002"
rerequest = "127.0.0.1:9004"
snapshot = "127.0.0.1:9005"
admin = "127.0.0.1:9006"

[feed]
to = "127.0.0.1:9003"
`

// DemoLoadPrefix begins the names of the demo market's users that are there to give a load test its connections.
const DemoLoadPrefix = "LOAD"

const demoLoadUsers = 28

// Demo returns the path of the demo market's configuration in a data directory. It writes the file,
// with new passwords, unless an earlier run has.
func Demo(dir string) (string, error) {
	path := filepath.Join(dir, "demo.toml")
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return path, err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	text := append([]byte(demoMarket), DemoMembers()...)
	text = append(text, "\n# lastcall load needs a user for each connection.\n"...)
	for i := 1; i <= demoLoadUsers; i++ {
		text = appendUser(text, fmt.Sprintf("%s%02d", DemoLoadPrefix, i), 100+i)
	}
	return path, os.WriteFile(path, text, 0o600)
}

// DemoMembers returns the part of the demo market's configuration that holds its symbols, and its users with new passwords.
func DemoMembers() (text []byte) {
	for _, s := range [][2]string{{"ABC", "10.00"}, {"MAPL", "42.50"}, {"XYZ", "0.45"}} {
		text = fmt.Appendf(text, "\n[[symbol]]\nname = %q\nprev_close = %q\nmoc = true\nmarket_maker = 99\n", s[0], s[1])
	}
	for i, name := range []string{"ALICE", "BOB", "CAROL", "DAVE"} {
		text = appendUser(text, name, 7+i)
	}
	return text
}

func appendUser(text []byte, name string, broker int) []byte {
	return fmt.Appendf(text, "\n[[user]]\nname = %q\npassword = %q\nbroker = %d\nfix_strict = true\n", name, config.RandomSecret(10).Reveal(), broker)
}
