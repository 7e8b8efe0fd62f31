package localcluster_test

import (
	"archive/tar"
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/lastcall/lastcall/internal/cli/localcluster"
	"github.com/lastcall/lastcall/internal/protocol/soup"
	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
	"github.com/lastcall/lastcall/itch"
)

// The archives in testdata hold data directories that a release wrote, and in told/ what it sent. Each is of
// two trading days, and was killed after the second close. They are never written again: if a test here fails, the
// program has changed history.
var recordings = []recording{
	{"first-release-single", "tsx", 1}, {"first-release-cluster", "cse", 3},
	{"second-release-single", "tsx", 1}, {"second-release-cluster", "xetra", 3},
}

type recording struct {
	name, venue string
	nodes       int
}

// ofSecondRelease reports whether the recording also has a drop copy and the operator's corrections.
func (r recording) ofSecondRelease() bool { return strings.HasPrefix(r.name, "second-release") }

var (
	recordedDays = []string{"2026-12-17", "2026-12-18"}
	ouchUsers    = []string{"ALICE", "BOB"}
)

const (
	fixUser          = "CAROL"
	recordedPassword = "secret"
)

// fixDay is a FIX session's last day.
type fixDay struct {
	Next    int // the client's next MsgSeqNum
	Reports []testmarket.FIXMessage
}

// stored is a recording's files in a directory.
type stored struct {
	*testing.T
	recording
	dir, program string
}

func (r recording) archive() string {
	return filepath.Join("testdata", r.name+".tar.zst")
}

func (r recording) unpack(t *testing.T, program string) stored {
	expanded, err := zstd.NewReader(bytes.NewReader(readFile(t, r.archive())))
	check(t, err)
	defer expanded.Close()
	s := stored{t, r, t.TempDir(), program}
	for archive := tar.NewReader(expanded); ; {
		header, err := archive.Next()
		if err == io.EOF {
			return s
		}
		check(t, err)
		path := filepath.Join(s.dir, header.Name)
		if header.Typeflag == tar.TypeDir {
			check(t, os.Mkdir(path, 0o700))
			continue
		}
		data, err := io.ReadAll(archive)
		check(t, err)
		check(t, os.WriteFile(path, data, 0o600))
	}
}

func (s stored) data(node int) string { return filepath.Join(s.dir, fmt.Sprint("node", node)) }

func (s stored) glob(pattern string) []string {
	s.Helper()
	paths, err := filepath.Glob(filepath.Join(s.dir, pattern))
	if check(s, err); len(paths) == 0 {
		s.Fatal("the recording has no", pattern)
	}
	return paths
}

// configure writes the nodes' configurations, with a clock that starts as given.
func (s stored) configure(start string, speed int) localcluster.Options {
	port, err := localcluster.FreePorts(s.nodes * localcluster.PortsPerNode)
	check(s, err)
	address := func(node, offset int) string {
		return fmt.Sprintf(`"127.0.0.1:%d"`, port+(node-1)*localcluster.PortsPerNode+offset)
	}
	dropCopy := ""
	if s.ofSecondRelease() {
		dropCopy = fmt.Sprintf(`{name = "DAVE", password = %q, broker = 9, drop_copy = true},`, recordedPassword)
	}
	for node := 1; node <= s.nodes; node++ {
		text := fmt.Sprintf(`
			venue = %q
			data = "node%d"
			clock = {start = %q, speed = %d, date = %s, seed = 7}
			listen = {ouch = %s, fix = %s, rerequest = %s, admin = %s}
			feed = {to = %s}
			admin = {token = "token"}
			capacity = {orders = 4096}
			journal = {segment_mib = 1}
			symbol = [
				{name = "ABC", prev_close = "10.00", moc = true, market_maker = 99},
				{name = "DEF", prev_close = "10.00", moc = true, market_maker = 98},
				{name = "GHI", prev_close = "10.00", moc = true, market_maker = 99},
				{name = "JKL", prev_close = "10.00", moc = true, market_maker = 97},
				{name = "MNO", prev_close = "10.00"},
			]
			user = [
				{name = "ALICE", password = %[11]q, broker = 7},
				{name = "BOB", password = %[11]q, broker = 8},
				{name = "CAROL", password = %[11]q, broker = 9},
				%[12]s
			]
			`, s.venue, node, start, speed, recordedDays[0],
			address(node, 0), address(node, 1), address(node, 2), address(node, 3), address(1, 4), recordedPassword, dropCopy)
		if s.nodes > 1 {
			text += fmt.Sprintf(`cluster = {id = %d, peers = [%s, %s, %s], secret = "secret", election = "1s"}`,
				node, address(1, 5), address(2, 5), address(3, 5))
		}
		check(s, os.WriteFile(filepath.Join(s.dir, fmt.Sprintf("node%d.toml", node)), []byte(text), 0o600))
	}
	return localcluster.Options{Program: s.program, Dir: s.dir}
}

// serve starts the nodes. Node 1 leads, because it is the one with the FIX session.
func (s stored) serve(start string, speed int) *localcluster.Cluster {
	c, err := localcluster.Start(s.Context(), s.configure(start, speed))
	check(s, err)
	s.Cleanup(c.Kill)
	makeLeader(s.T, c, c.Nodes[0])
	return c
}

func makeLeader(t *testing.T, c *localcluster.Cluster, n *localcluster.Node) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; {
		leader, err := c.Settle(t.Context())
		if check(t, err); leader == n {
			return
		}
		_, err = leader.Admin().Do(t.Context(), &admin.HandOver{Node: n.Config.Cluster.ID})
		if time.Now().After(deadline) {
			t.Fatal("it does not take over:", err)
		}
	}
}

func (s stored) run(input []byte, args ...string) []byte {
	s.Helper()
	var complaints bytes.Buffer
	command := exec.CommandContext(s.Context(), s.program, args...)
	command.Stdin, command.Stderr = bytes.NewReader(input), &complaints
	out, err := command.Output()
	if err != nil {
		s.Fatalf("%s: %v\n%s", command, err, &complaints)
	}
	return out
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func (s stored) told(name string) []byte { return readFile(s.T, filepath.Join(s.dir, "told", name)) }

func (s stored) expect(name string, got []byte) {
	s.Helper()
	want, at := s.told(name), 0
	for at < min(len(got), len(want)) && got[at] == want[at] {
		at++
	}
	if !bytes.Equal(got, want) {
		s.Errorf("%s: %d bytes in place of the release's %d, and they differ from byte %d", name, len(got), len(want), at)
	}
}

func (s stored) rebuiltFeed(node int, day string) []byte {
	path := filepath.Join(s.TempDir(), "day.itch")
	s.run(nil, "journal", s.data(node), "--itch", path, "--day", day)
	return readFile(s.T, path)
}

// rerunFeed is the feed of `journal | run`.
func (s stored) rerunFeed(node int) []byte {
	path := filepath.Join(s.TempDir(), "run.itch")
	s.run(s.run(nil, "journal", s.data(node)), "run", "-", "--quiet", "--itch", path)
	return readFile(s.T, path)
}

func appendFrame(frames, message []byte) []byte {
	return append(binary.BigEndian.AppendUint16(frames, uint16(len(message))), message...)
}

// replayedReplies returns the frames of a user's replay, until they are enough.
func replayedReplies(t *testing.T, n *localcluster.Node, user string, enough func(messages, bytes int) bool) (frames []byte) {
	t.Helper()
	session, err := soup.Dial(t.Context(), n.Config.Listen.OUCH, soup.Login{User: user, Password: recordedPassword, Next: 1})
	check(t, err)
	defer session.Close()
	defer time.AfterFunc(time.Minute, func() { session.Close() }).Stop()
	for messages := 0; !enough(messages, len(frames)); messages++ {
		message, err := session.Receive()
		check(t, err)
		frames = appendFrame(frames, message)
	}
	return frames
}

func rerequestedFeed(t *testing.T, c *localcluster.Cluster, size int) (frames []byte) {
	t.Helper()
	feed, err := itch.Follow(itch.Source{
		Feed: c.Nodes[0].Config.Feed.To, Rerequest: c.Addresses(func(l config.Listen) string { return l.Rerequest }), From: 1,
	})
	check(t, err)
	defer feed.Close()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for len(frames) < size {
		message, err := feed.Next(ctx)
		check(t, err)
		frames = appendFrame(frames, itch.Append(nil, message))
	}
	return frames
}

// expectServed holds that running nodes send the last day again just as the release sent it.
func (s stored) expectServed(c *localcluster.Cluster) {
	s.Helper()
	for _, user := range ouchUsers {
		size := len(s.told(user + ".ouch"))
		s.expect(user+".ouch", replayedReplies(s.T, c.Nodes[0], user, func(_, bytes int) bool { return bytes >= size }))
	}
	feed := recordedDays[1] + ".itch"
	s.expect(feed, rerequestedFeed(s.T, c, len(s.told(feed))))
}

func (s stored) expectResentOverFIX(n *localcluster.Node) {
	s.Helper()
	var day fixDay
	check(s, json.Unmarshal(s.told(fixUser+".json"), &day))
	client := testmarket.DialFIX(s, n.Config.Listen.FIX, fixUser)
	client.Next = day.Next
	client.Logon(recordedPassword).Send("35=2|7=%s|16=0", day.Reports[0][34])
	for _, want := range day.Reports {
		var got testmarket.FIXMessage
		for got[34] != want[34] {
			var err error
			got, err = client.Receive()
			check(s, err)
		}
		for tag, value := range want {
			const bodyLength, sendingTime = 9, 52
			if tag != bodyLength && tag != sendingTime && got[tag] != value {
				s.Fatalf("the report %v was sent again as %v", want, got)
			}
		}
	}
}

func eachRecording(t *testing.T, test func(stored)) {
	t.Parallel()
	for _, r := range recordings {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			test(r.unpack(t, "lastcall"))
		})
	}
}

func TestReleasedJournalGivesTheSameFeed(t *testing.T) {
	eachRecording(t, func(s stored) {
		for node := 1; node <= s.nodes; node++ {
			s.run(nil, "journal", s.data(node), "--verify")
			for _, day := range recordedDays {
				s.expect(day+".itch", s.rebuiltFeed(node, day))
			}
			s.expect("run.itch", s.rerunFeed(node))
		}
	})
}

func TestReleasedDataIsServedFromItsSnapshot(t *testing.T) {
	eachRecording(t, func(s stored) {
		c := s.serve("09:00", 1)
		s.expectServed(c)
		s.expectResentOverFIX(c.Nodes[0])

		if s.ofSecondRelease() {
			return
		}

		// What today's program has added to the first release's directory opens too.
		_, err := c.Nodes[0].Admin().Do(s.Context(), &admin.Snapshot{})
		check(s, err)
		check(s, c.Stop())
		s.expectServed(s.serve("09:00", 1))
	})
}

// Without snapshots and streams the server plays both days again, and must write every stream as the release did.
func TestReleasedDataIsServedFromItsFirstRecord(t *testing.T) {
	eachRecording(t, func(s stored) {
		released := map[string][]byte{}
		for _, path := range s.glob("node?/streams/*/*.bin") {
			released[path] = readFile(s.T, path)
		}
		for _, path := range append(s.glob("node?/journal/*.snap"), s.glob("node?/streams")...) {
			check(s, os.RemoveAll(path))
		}
		c := s.serve("09:00", 1)
		s.expectServed(c)
		check(s, c.Stop())

		for path, want := range released {
			if !bytes.HasPrefix(readFile(s.T, path), want) {
				s.Errorf("%s is not as the release wrote it", path)
			}
		}
	})
}
