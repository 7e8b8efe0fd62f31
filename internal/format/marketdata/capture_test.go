package marketdata

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket/layers"

	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/itch"
)

// moldPacket returns an IPv4 packet that is sent to a port.
func moldPacket(port uint16, session string, first uint64, count uint16, body []byte) []byte {
	data := mold.Header{Session: mold.Session([]byte(fmt.Sprintf("%-10s", session))), Sequence: first, Count: count}.Append(nil)
	data = append(data, body...)
	header := make([]byte, 28)
	header[0], header[9] = 0x45, 17
	binary.BigEndian.PutUint16(header[2:], uint16(28+len(data)))
	binary.BigEndian.PutUint16(header[22:], port)
	binary.BigEndian.PutUint16(header[24:], uint16(8+len(data)))
	return append(header, data...)
}

// ipv4 returns a MoldUDP64 packet whose messages bear their own numbers as references.
func ipv4(session string, first, count uint64) []byte {
	var body []byte
	for n := range count {
		body = append(body, deletes(deleteLength, first+n)...)
	}
	return moldPacket(53, session, first, uint16(count), body)
}

func rawCapture(packets ...[]byte) []byte {
	return pcap(binary.LittleEndian, layers.LinkTypeRaw, packets...)
}

// changed returns a copy with other bytes from an offset on.
func changed(file []byte, offset int, to ...byte) []byte {
	file = slices.Clone(file)
	copy(file[offset:], to)
	return file
}

func ethernet(tags string, ip []byte) []byte {
	return slices.Concat(make([]byte, 12), []byte(tags+"\x08\x00"), ip, []byte("padding"))
}

func words(order binary.AppendByteOrder, values ...uint32) (b []byte) {
	for _, v := range values {
		b = order.AppendUint32(b, v)
	}
	return b
}

func pcap(order binary.AppendByteOrder, link layers.LinkType, frames ...[]byte) []byte {
	file := slices.Concat(words(order, 0xa1b23c4d), order.AppendUint16(order.AppendUint16(nil, 2), 4), words(order, 0, 0, 65535, uint32(link)))
	for _, frame := range frames {
		file = append(file, words(order, 0, 0, uint32(len(frame)), uint32(len(frame)))...)
		file = append(file, frame...)
	}
	return file
}

func pcapng(order binary.AppendByteOrder, frame []byte) []byte {
	block := func(kind uint32, body []byte) []byte {
		body = append(body, make([]byte, -len(body)&3)...)
		return slices.Concat(words(order, kind, uint32(len(body)+12)), body, words(order, uint32(len(body)+12)))
	}
	const section, device, statistics, packet = 0x0a0d0d0a, 1, 5, 6
	describe := func(link layers.LinkType) []byte {
		return block(device, append(order.AppendUint16(nil, uint16(link)), make([]byte, 6)...))
	}
	return slices.Concat(
		block(section, append(order.AppendUint16(words(order, 0x1a2b3c4d), 1), make([]byte, 10)...)),
		describe(layers.LinkTypeLinuxUSB), describe(layers.LinkTypeEthernet),
		block(statistics, make([]byte, 12)),
		block(packet, append(words(order, 1, 0, 0, uint32(len(frame)), uint32(len(frame))), frame...)))
}

func TestACaptureGivesOneFeedInOrderAndTellsWhatItLeftOut(t *testing.T) {
	seven := deletes(deleteLength, 7)
	for name, c := range map[string]struct {
		packets [][]byte
		refs    []uint64
		notes   []string
	}{
		"gaps and repeats": {
			[][]byte{ipv4("A", 13, 1), ipv4("A", 11, 2), ipv4("A", 11, 2), ipv4("A", 13, 2), ipv4("A", 18, 1), ipv4("A", 21, 0), ipv4("B", 1, 1)},
			[]uint64{11, 12, 13, 14, 18, 1},
			[]string{"starts at message 11", "lacks 3 messages in 1 gap, so the book may be wrong; the first gap is 15 to 17",
				"the last 2 messages", "3 messages that came twice", "2 sessions"},
		},
		"a B line fills the A line's gap": {
			[][]byte{ipv4("A", 1, 1), ipv4("A", 8, 1), ipv4("A", 2, 5), moldPacket(54, "A", 7, 1, seven)},
			[]uint64{1, 2, 3, 4, 5, 6, 7, 8}, nil,
		},
		"a second feed": {
			[][]byte{ipv4("A", 1, 1), ipv4("A", 3, 1), moldPacket(54, "B", 1, 1, seven), ipv4("A", 2, 1)},
			[]uint64{1, 2, 3}, []string{"1 packet of other feeds; to read the one sent to 0.0.0.0:54"},
		},
		"a second feed of the same name": {
			[][]byte{ipv4("A", 1, 1), moldPacket(54, "A", 1, 1, seven)}, []uint64{1}, []string{"but other messages"},
		},
		"the next session on another port": {
			[][]byte{ipv4("A", 1, 1), moldPacket(53, "A", 2, mold.EndOfSession, nil), moldPacket(54, "B", 1, 1, seven)},
			[]uint64{1, 7}, []string{"2 sessions"},
		},
		"other traffic": {
			[][]byte{moldPacket(54, "OPTIONS", 1, 1, []byte("\x00\x03Axx")), changed(ipv4("A", 1, 1), 9, 6), changed(ipv4("A", 1, 1), 6, 0x20),
				ipv4("A", 1, 1)[:50], changed(ipv4("A", 1, 1), 47, 9), ipv4("A", 1, 1)},
			[]uint64{1}, []string{"other messages than those of ITCH 5.0", "of TCP", "a fragment", "cut short", "other traffic"},
		},
	} {
		refs, notes, err := deleted(rawCapture(c.packets...))
		told := strings.FieldsFunc(notes, func(r rune) bool { return r == '\n' })
		if !slices.Equal(refs, c.refs) || err != nil || !slices.EqualFunc(told, c.notes, strings.Contains) {
			t.Errorf("%s: %v, %v, with the notes\n%s", name, refs, err, notes)
		}
	}
}

func TestAMessageKeepsItsNumberInTheSession(t *testing.T) {
	var numbers []uint64
	_, err := each(rawCapture(ipv4("A", 11, 2), ipv4("A", 12, 2), ipv4("A", 20, 1)), "", func(_ itch.Message, detail Detail) {
		numbers = append(numbers, detail.Sequence)
	})
	if !slices.Equal(numbers, []uint64{11, 12, 13, 20}) || err != nil {
		t.Errorf("%v, %v", numbers, err)
	}
}

func TestLostCountsTheMessagesInTheGaps(t *testing.T) {
	f, err := Open(bytes.NewReader(rawCapture(ipv4("A", 1, 1), ipv4("A", 4, 1), ipv4("A", 6, 1))), "")
	for err == nil {
		_, err = f.Next()
	}
	if err != io.EOF || f.Lost() != 3 {
		t.Errorf("lost %d: %v", f.Lost(), err)
	}
}

func TestACaptureWithNoFeedSaysWhatItHolds(t *testing.T) {
	wantErrors(t, [][2]string{
		{string(rawCapture()), "no MoldUDP64 packet"},
		{string(rawCapture(changed(ipv4("A", 1, 1), 9, 6))), "1 packet of TCP"},
		{string(rawCapture(ipv4("A", 1, 1)[:50])), "cut short"},
		{string(rawCapture(moldPacket(1, "A", 1, 1, []byte("\x00\x05T\x00\x00\x60\x00")))), "ITCH 4.1"},
		{string(pcap(binary.BigEndian, layers.LinkTypeLinuxUSB, []byte("mouse"))), "an interface that is not Ethernet"},
	})
}

func TestACaptureCutAnywhereIsNeverTakenForWhole(t *testing.T) {
	first, second := ethernet("", ipv4("A", 1, 1)), ethernet("", ipv4("A", 2, 1))
	one, two := pcap(binary.BigEndian, layers.LinkTypeEthernet, first), pcap(binary.BigEndian, layers.LinkTypeEthernet, first, second)
	blocks := pcapng(binary.BigEndian, first)
	for size := len(one) + 1; size < len(two); size++ {
		wantErrors(t, [][2]string{{string(two[:size]), "packet 2: the capture ends inside a record"}})
	}
	for size := len(pcapngMagic); size < len(blocks); size++ {
		wantErrors(t, [][2]string{{string(blocks[:size]), "the capture "}})
	}
}

func TestADamagedLengthDoesNotFillTheMemory(t *testing.T) {
	frame, rest := ethernet("", ipv4("A", 1, 1)), make([]byte, maxRecord+4*bufferSize)
	huge := slices.Repeat([]byte{0x7f}, 8)
	classic, blocks := pcap(binary.BigEndian, layers.LinkTypeEthernet, frame), pcapng(binary.BigEndian, frame)
	const snapLength, firstLengths, packetLengths = 16, 32, 112
	wantErrors(t, [][2]string{
		{string(append(changed(changed(classic, snapLength, 0x7f, 0xff), firstLengths, huge...), rest...)), "packet 1: the capture is damaged"},
		{string(append(changed(blocks, packetLengths, huge...), rest...)), "packet 1: the capture is damaged"},
	})
}

func TestNasdaqsCaptures(t *testing.T) {
	for name, want := range map[string]int{"E": 1, "H": 1, "I": 1, "U": 1, "J": 5, "multi": 39} {
		messages := 0
		if _, err := each(realFile(t, "pcap/mold-itch-"+name+".pcap"), "", func(itch.Message, Detail) { messages++ }); err != nil || messages != want {
			t.Errorf("%s: %d messages, %v", name, messages, err)
		}
	}
}
