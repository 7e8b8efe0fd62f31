package marketdata

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

// packets reads the frames of a pcap or pcapng file.
type packets struct {
	in     *bufio.Reader
	isNG   bool
	order  binary.ByteOrder
	links  []linkType // by interface; a pcap file has one
	buffer []byte
}

// linkType says what a frame starts with. The numbers are tcpdump's.
type linkType uint16

const (
	linkNull     linkType = 0
	linkEthernet linkType = 1
	linkRaw      linkType = 101
	linkLoop     linkType = 108
	linkLinux    linkType = 113
	linkIPv4     linkType = 228
	linkIPv6     linkType = 229
	linkLinux2   linkType = 276
)

const (
	pcapMicroseconds, pcapNanoseconds = 0xa1b2c3d4, 0xa1b23c4d

	sectionStart   = "\n\r\r\n"
	byteOrderMagic = 0x1a2b3c4d

	interfaceBlock, oldPacketBlock, simplePacketBlock, packetBlock = 1, 2, 3, 6

	maxRecord = 16 << 20
)

// openPackets returns nil unless head starts a capture.
func openPackets(in *bufio.Reader, head []byte) *packets {
	if len(head) < 4 {
		return nil
	}
	if bytes.HasPrefix(head, []byte(sectionStart)) {
		return &packets{in: in, isNG: true, order: binary.LittleEndian}
	}
	for _, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		if magic := order.Uint32(head); magic == pcapMicroseconds || magic == pcapNanoseconds {
			return &packets{in: in, order: order}
		}
	}
	return nil
}

var errCut = errors.New("the capture is truncated")

// read returns the next bytes, which are valid until the next call.
func (p *packets) read(size uint32) ([]byte, error) {
	if size > maxRecord {
		return nil, fmt.Errorf("the capture is damaged: a record claims %d bytes", size)
	}
	p.buffer = slices.Grow(p.buffer[:0], int(size))[:size]
	_, err := io.ReadFull(p.in, p.buffer)
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		err = errCut
	}
	return p.buffer, err
}

// next returns the next frame, which is valid until the next call.
func (p *packets) next() ([]byte, linkType, error) {
	if p.isNG {
		return p.nextOfBlocks()
	}
	if p.links == nil {
		header, err := p.read(24)
		if err != nil {
			return nil, 0, err
		}
		p.links = []linkType{linkType(p.order.Uint32(header[20:]))}
	}
	if _, err := p.in.Peek(1); err != nil {
		return nil, 0, err
	}
	header, err := p.read(16)
	if err != nil {
		return nil, 0, err
	}
	frame, err := p.read(p.order.Uint32(header[8:]))
	return frame, p.links[0], err
}

func (p *packets) nextOfBlocks() ([]byte, linkType, error) {
	for {
		kind, body, err := p.block()
		if err != nil {
			return nil, 0, err
		}
		var device, size uint32
		switch {
		case kind == interfaceBlock && len(body) >= 8:
			p.links = append(p.links, linkType(p.order.Uint16(body)))
			continue
		case kind == packetBlock && len(body) >= 20:
			device, size, body = p.order.Uint32(body), p.order.Uint32(body[12:]), body[20:]
		case kind == oldPacketBlock && len(body) >= 20:
			device, size, body = uint32(p.order.Uint16(body)), p.order.Uint32(body[12:]), body[20:]
		case kind == simplePacketBlock && len(body) >= 4:
			size, body = min(p.order.Uint32(body), uint32(len(body)-4)), body[4:]
		default:
			continue
		}
		if device >= uint32(len(p.links)) || size > uint32(len(body)) {
			return nil, 0, errors.New("the capture is damaged: the packet does not fit its block, or names no interface")
		}
		return body[:size], p.links[device], nil
	}
}

// block reads a block of pcapng: its type, its length, its body, and its length again.
func (p *packets) block() (kind uint32, body []byte, err error) {
	const framing = 12
	head, err := p.in.Peek(framing)
	if err == io.EOF && len(head) > 0 {
		err = errCut
	}
	if err != nil {
		return 0, nil, err
	}
	if string(head[:4]) == sectionStart {
		p.order, p.links = binary.LittleEndian, nil
		if binary.BigEndian.Uint32(head[8:]) == byteOrderMagic {
			p.order = binary.BigEndian
		}
	}
	kind, size := p.order.Uint32(head), p.order.Uint32(head[4:])
	block, err := p.read(size)
	if err != nil {
		return 0, nil, err
	}
	if size < framing || p.order.Uint32(block[size-4:]) != size {
		return 0, nil, errors.New("the capture is damaged: a block's two lengths differ")
	}
	return kind, block[8 : size-4], nil
}

// after returns what follows the first n bytes, which is nothing if there are fewer.
func after(b []byte, n int) []byte { return b[min(n, len(b)):] }

// ipPacket returns the IP packet in a frame, or nothing if the frame holds something else.
func ipPacket(frame []byte, link linkType) ([]byte, error) {
	var etherType, payload []byte
	switch link {
	case linkRaw, linkIPv4, linkIPv6:
		return frame, nil
	case linkNull, linkLoop:
		return after(frame, 4), nil
	case linkEthernet:
		etherType, payload = after(frame, 12), after(frame, 14)
	case linkLinux:
		etherType, payload = after(frame, 14), after(frame, 16)
	case linkLinux2:
		etherType, payload = frame, after(frame, 20)
	default:
		return nil, fmt.Errorf("link type %d is not read: capture on an Ethernet, loopback or \"any\" interface", link)
	}
	const ipv4, ipv6, vlan, outerVLAN, oldOuterVLAN = 0x0800, 0x86dd, 0x8100, 0x88a8, 0x9100
	for len(payload) > 0 {
		switch binary.BigEndian.Uint16(etherType) {
		case ipv4, ipv6:
			return payload, nil
		case vlan, outerVLAN, oldOuterVLAN:
			etherType, payload = after(payload, 2), after(payload, 4)
		default:
			return nil, nil
		}
	}
	return nil, nil
}

// udpPayload returns the data of a whole UDP datagram, or nothing. It goes by UDP's length, as frames may be padded.
func udpPayload(ip []byte) []byte {
	const udp, udpHeader, fragmentBits = 17, 8, 0x3fff
	var datagram []byte
	switch {
	case len(ip) >= 20 && ip[0]>>4 == 4 && ip[9] == udp && binary.BigEndian.Uint16(ip[6:])&fragmentBits == 0:
		datagram = after(ip, 4*int(ip[0]&0x0f))
	case len(ip) >= 40 && ip[0]>>4 == 6 && ip[6] == udp:
		datagram = ip[40:]
	}
	if len(datagram) < udpHeader {
		return nil
	}
	size := int(binary.BigEndian.Uint16(datagram[4:]))
	if size < udpHeader || size > len(datagram) {
		return nil
	}
	return datagram[udpHeader:size]
}
