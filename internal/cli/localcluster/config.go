package localcluster

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/lastcall/lastcall/internal/server"
	"github.com/lastcall/lastcall/internal/server/config"
)

// A node's ports, counted from its first. All nodes send the feed to that of node 1.
const (
	ouchPort = iota
	fixPort
	feedPort
	rerequestPort
	snapshotPort
	adminPort
	peerPort

	// PortsPerNode is how far apart the first ports of two nodes are.
	PortsPerNode = 10
)

func configPath(dir string, id int) string { return filepath.Join(dir, fmt.Sprintf("node%d.toml", id)) }

// writeConfigs writes the demo market for each node, with new secrets, unless an earlier run has.
func writeConfigs(o Options) error {
	if _, err := os.Stat(configPath(o.Dir, 1)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if o.Port == 0 {
		var err error
		if o.Port, err = freePorts(o.Nodes * PortsPerNode); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(o.Dir, 0o700); err != nil {
		return err
	}
	address := func(id, port int) string { return fmt.Sprintf(`"127.0.0.1:%d"`, o.Port+(id-1)*PortsPerNode+port) }
	var peers []string
	for id := 1; id <= o.Nodes; id++ {
		peers = append(peers, address(id, peerPort))
	}
	token, secret := config.RandomSecret(26), config.RandomSecret(26)
	if o.Members == nil {
		o.Members = server.DemoMembers()
	}
	clock := cmp.Or(o.Clock, `start = "09:31:00"`)
	// Node 1's comes last, since it stands for all.
	for id := o.Nodes; id > 0; id-- {
		text := fmt.Appendf(nil, `venue = "cse"
data = "node%d"

[clock]
%s

[listen]
ouch = %s
fix = %s
rerequest = %s
snapshot = %s
admin = %s

[feed]
to = %s

[admin]
token = %q
`, id, clock, address(id, ouchPort), address(id, fixPort), address(id, rerequestPort), address(id, snapshotPort),
			address(id, adminPort), address(1, feedPort), token.Reveal())
		if o.Nodes > 1 {
			text = fmt.Appendf(text, "\n[cluster]\nid = %d\npeers = [%s]\nsecret = %q\n", id, strings.Join(peers, ", "), secret.Reveal())
		}
		text = append(append(text, o.Settings...), o.Members...)
		if err := os.WriteFile(configPath(o.Dir, id), text, 0o600); err != nil {
			return err
		}
	}
	return nil
}

// Runs of ports are handed out one after another from a random start, so that two clusters of one process,
// neither of them listening yet, never get the same.
var (
	portsStart = rand.Uint32()
	portsTaken atomic.Uint32
)

// freePorts finds a run of ports that nothing listens on. They lie below those that systems give to outgoing
// connections, so a node that is restarted finds its own still free.
func freePorts(count int) (first int, err error) {
	const lowest, highest, tries = 12_000, 32_000, 20
	for range tries {
		first, err = lowest+int((portsStart+portsTaken.Add(uint32(count))-uint32(count))%(highest-lowest)), nil
		for port := first; port < first+count && err == nil; port++ {
			var l net.Listener
			l, err = net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
			if err == nil {
				l.Close()
			}
		}
		if err == nil {
			break
		}
	}
	return first, err
}
