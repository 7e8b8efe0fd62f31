package marketdata

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

const pcapngMagic = "\n\r\r\n"

// captureMagics are those of pcapng, and of pcap in microseconds and in nanoseconds, in both orders of bytes.
var captureMagics = []string{pcapngMagic, "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1"}

func isCapture(head []byte) bool {
	return len(head) >= 4 && slices.Contains(captureMagics, string(head[:4]))
}

// maxRecord is how much may be read on the way to one packet. Without such a limit, pcapgo would believe a damaged
// length and take up to 4 GiB of the file into memory.
const maxRecord = 16 << 20

var errLongRecord = errors.New("the capture is damaged: a record claims to be longer than 16 MiB")

// allowance is a reader that gives only so many bytes more.
type allowance struct {
	in   io.Reader
	left int
	err  error // the file's own, as opposed to a fault that pcapgo finds in its content
}

func (a *allowance) Read(p []byte) (int, error) {
	if a.left <= 0 {
		a.err = errLongRecord
		return 0, a.err
	}
	n, err := a.in.Read(p)
	a.left -= n
	if err != io.EOF {
		a.err = err
	}
	return n, err
}

// frames reads the frames of a pcap or pcapng file.
type frames struct {
	file   allowance
	reader gopacket.ZeroCopyPacketDataSource
	link   layers.LinkType // of a pcap file; in pcapng each interface has its own
}

func openFrames(in *bufio.Reader) (*frames, error) {
	f := &frames{file: allowance{in: in, left: maxRecord}}
	magic, _ := in.Peek(len(pcapngMagic))
	buffered := bufio.NewReaderSize(&f.file, bufferSize)
	if string(magic) == pcapngMagic {
		reader, err := pcapgo.NewNgReader(buffered, pcapgo.NgReaderOptions{WantMixedLinkType: true})
		if err != nil {
			return nil, f.explain(err)
		}
		f.reader = reader
		return f, nil
	}
	reader, err := pcapgo.NewReader(buffered)
	if err != nil {
		return nil, f.explain(err)
	}
	f.reader, f.link = reader, reader.LinkType()
	return f, nil
}

// next returns the next frame, which is valid until the next call.
func (f *frames) next() ([]byte, layers.LinkType, error) {
	f.file.left = maxRecord
	frame, info, err := f.reader.ZeroCopyReadPacketData()
	switch {
	case err == io.EOF && info.CaptureLength == 0: // pcapgo also gives io.EOF between a record's header and its frame.
		return nil, 0, io.EOF
	case err != nil:
		return nil, 0, f.explain(err)
	case len(info.AncillaryData) > 0:
		return frame, info.AncillaryData[0].(layers.LinkType), nil
	}
	return frame, f.link, nil
}

func (f *frames) explain(err error) error {
	switch {
	case f.file.err != nil:
		return f.file.err
	case err == io.EOF, err == io.ErrUnexpectedEOF:
		return errors.New("the capture ends inside a record: it is truncated, or a length in it is damaged")
	case errors.Is(err, pcapgo.ErrNgVersionMismatch):
		return errors.New(`only version 1.0 of pcapng is read: write the capture again with "editcap FILE OUT.pcapng"`)
	}
	return fmt.Errorf("the capture is damaged: %w", err)
}

// Why a frame gives no datagram. Each completes "passed over 5 packets".
var (
	errNotUDP     = errors.New("of other traffic than MoldUDP64")
	errTCP        = errors.New("of TCP, which is not read")
	errFragment   = errors.New("with a fragment of an IP datagram, which is not put together again")
	errCutShort   = errors.New(`that the capture cut short; "tcpdump -s 0" keeps packets whole`)
	errOtherLinks = errors.New(`from an interface that is not Ethernet, loopback, raw IP or Linux's "any"`)
)

// unwrapper finds the UDP datagram in a frame.
type unwrapper struct {
	parsers map[gopacket.LayerType]*gopacket.DecodingLayerParser // by the outermost layer
	found   []gopacket.LayerType
	ipv4    layers.IPv4
	ipv6    layers.IPv6
	udp     layers.UDP
}

func newUnwrapper() *unwrapper {
	u := &unwrapper{parsers: map[gopacket.LayerType]*gopacket.DecodingLayerParser{}}
	all := []gopacket.DecodingLayer{
		&layers.Ethernet{}, &layers.Loopback{}, &layers.LinuxSLL{}, &layers.LinuxSLL2{}, &layers.Dot1Q{}, &u.ipv4, &u.ipv6,
	}
	for _, layer := range all {
		outermost := layer.CanDecode().LayerTypes()[0]
		u.parsers[outermost] = gopacket.NewDecodingLayerParser(outermost, all...)
	}
	return u
}

func outermostLayer(frame []byte, link layers.LinkType) gopacket.LayerType {
	switch link {
	case layers.LinkTypeEthernet:
		return layers.LayerTypeEthernet
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		return layers.LayerTypeLoopback
	case layers.LinkTypeLinuxSLL:
		return layers.LayerTypeLinuxSLL
	case layers.LinkTypeLinuxSLL2:
		return layers.LayerTypeLinuxSLL2
	case layers.LinkTypeRaw, layers.LinkTypeIPv4, layers.LinkTypeIPv6:
		if len(frame) > 0 && frame[0]>>4 == 6 {
			return layers.LayerTypeIPv6
		}
		return layers.LayerTypeIPv4
	}
	return gopacket.LayerTypeZero
}

// unwrap returns the data of a frame's UDP datagram, and where it was sent.
func (u *unwrapper) unwrap(frame []byte, link layers.LinkType) (data []byte, to netip.AddrPort, err error) {
	parser := u.parsers[outermostLayer(frame, link)]
	if parser == nil {
		return nil, to, errOtherLinks
	}
	// The parser stops at the first layer that it was not given, and turns a panic on a damaged frame into an error.
	// UDP is left out of it, or it would go on to guess the next layer from the ports.
	stop, _ := parser.DecodeLayers(frame, &u.found).(gopacket.UnsupportedLayerType)
	switch next := gopacket.LayerType(stop); {
	case next == layers.LayerTypeTCP:
		return nil, to, errTCP
	case next == gopacket.LayerTypeFragment, next == layers.LayerTypeIPv6Fragment:
		return nil, to, errFragment
	case parser.Truncated:
		return nil, to, errCutShort
	case next != layers.LayerTypeUDP:
		return nil, to, errNotUDP
	}
	datagram, destination := u.ipv4.Payload, u.ipv4.DstIP
	if u.found[len(u.found)-1] == layers.LayerTypeIPv6 {
		datagram, destination = u.ipv6.Payload, u.ipv6.DstIP
	}
	if u.udp.DecodeFromBytes(datagram, gopacket.NilDecodeFeedback) != nil {
		return nil, to, errNotUDP
	}
	address, _ := netip.AddrFromSlice(destination)
	return u.udp.Payload, netip.AddrPortFrom(address, uint16(u.udp.DstPort)), nil
}
