package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"strings"
	"syscall"
	"unicode"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/itch"
)

// feedFlags name a feed, in a file or live, for the commands that read one.
type feedFlags struct {
	Source    string   `arg:"" optional:"" placeholder:"FILE" help:"An ITCH, pcap, Databento or LOBSTER file (plain, gzip, zstd or bzip2; - for standard input), or udp://HOST:PORT, where a live feed is sent."`
	Config    string   `placeholder:"FILE" help:"Take a live feed's addresses from a server's configuration."`
	Rerequest []string `placeholder:"ADDR" help:"The re-request servers of a live feed, one for each node."`
	Snapshot  []string `placeholder:"ADDR" help:"The snapshot servers of a live feed, to start from the present book."`
	Interface string   `placeholder:"NAME" help:"The network interface on which to join a multicast group."`
}

// feedSource is an *itch.Follower or a *feedFile.
type feedSource interface {
	Next(context.Context) (itch.Message, error)
	Close() error
}

// address returns where a live feed is sent, if the source is one.
func (f *feedFlags) address() (address string, live bool) {
	address, live = strings.CutPrefix(f.Source, "udp://")
	if live || f.Source == "" {
		return address, true
	}
	_, missing := os.Stat(f.Source)
	_, malformed := netip.ParseAddrPort(strings.Replace(f.Source, "localhost:", "127.0.0.1:", 1))
	return f.Source, missing != nil && malformed == nil
}

const feedTaken = `another program, such as a watch, is already reading the feed at %s, and that address can have only one reader.
Stop that program, or let any number read by sending the feed to a multicast group. In the server's configuration, write

  [feed]
  to = "239.1.1.1:9003"
  interface = "lo"   # on macOS, "lo0"

then restart the server, and give each reader that file with --config`

// open opens the source. A live feed starts at message from, or if that is zero wherever the flags allow.
func (f *feedFlags) open(env *Env, from uint64) (feedSource, error) {
	address, live := f.address()
	if !live {
		if f.Config != "" || len(f.Rerequest)+len(f.Snapshot) > 0 || f.Interface != "" {
			return nil, badInput(errors.New("--config, --rerequest, --snapshot and --interface are for a live feed, not a file"))
		}
		return openFeedFile(env, f.Source)
	}
	source := itch.Source{Feed: address, Interface: f.Interface, Rerequest: f.Rerequest, Snapshot: f.Snapshot, From: from}
	if f.Config != "" {
		c, err := config.Load(f.Config)
		if err != nil {
			return nil, badInput(err)
		}
		source.Feed, source.Interface = cmp.Or(address, c.Feed.To), cmp.Or(f.Interface, c.Feed.Interface)
		if len(source.Rerequest) == 0 && c.Listen.Rerequest != "" {
			source.Rerequest = []string{c.Listen.Rerequest}
		}
		if len(source.Snapshot) == 0 && c.Listen.Snapshot != "" {
			source.Snapshot = []string{c.Listen.Snapshot}
		}
	}
	if source.Feed == "" {
		return nil, badInput(errors.New("name an ITCH file, or udp://HOST:PORT, or with --config a configuration that has feed.to"))
	}
	f.Source = "udp://" + source.Feed
	follower, err := itch.Follow(source)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, badInput(fmt.Errorf(feedTaken, source.Feed))
	} else if err != nil {
		return nil, badInput(err)
	}
	return follower, nil
}

type feedFile struct{ *input }

func openFeedFile(env *Env, path string) (feedSource, error) {
	in, err := openInput(env, path)
	if err != nil {
		return nil, err
	}
	if err := in.examine(); err != nil {
		in.close()
		return nil, err
	}
	if in.content.Source != nil {
		return &feedFile{in}, nil
	}
	name := text.Printable(in.name)
	if _, err := in.content.Content.Peek(1); err == io.EOF {
		fmt.Fprintf(env.Stderr, "%s is empty\n", name)
		return &feedFile{in}, nil
	}
	defer in.close()
	start, err := io.ReadAll(io.LimitReader(text.NewReader(in.content.Content), 512))
	switch {
	case err != nil:
		return nil, badInput(fmt.Errorf("%s: %w", name, err))
	case bytes.ContainsFunc(start, func(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }):
		return nil, badInput(fmt.Errorf(notAFeed+", or else its start is missing or damaged", name))
	}
	return nil, badInput(fmt.Errorf(notAFeed+`. If it holds orders, "lastcall run FILE --itch OUT" makes their feed`, name))
}

const notAFeed = "%s is not ITCH 5.0, a capture, or a file of Databento's or LOBSTER's"

func (f *feedFile) Next(context.Context) (itch.Message, error) {
	if f.content.Source == nil { // The file is empty.
		return nil, io.EOF
	}
	m, err := f.content.Next()
	return m, f.blame(err)
}

func (f *feedFile) Close() error {
	f.close()
	return nil
}

// timeFlag is a time of day, written as in a script. Zero is none.
type timeFlag book.Time

func (t *timeFlag) UnmarshalText(text []byte) error {
	parsed, err := value.ParseTime(string(text))
	*t = timeFlag(parsed)
	return err
}
