package marketdata

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/lastcall/lastcall/internal/protocol/mold"
	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/itch"
)

// each calls take with every message of a file, and returns its notes.
func each(file []byte, name string, take func(itch.Message)) (notes string, err error) {
	f, err := Open(bytes.NewReader(file), name)
	if err != nil {
		return "", err
	}
	defer f.Close()
	if f.Source == nil {
		return "not market data", nil
	}
	for {
		m, err := f.Next()
		if err == io.EOF {
			return strings.Join(f.Notes(), "\n"), nil
		} else if err != nil {
			return "", err
		}
		take(m)
	}
}

// deleted returns the references in a file of delete messages.
func deleted(file []byte) (refs []uint64, notes string, err error) {
	notes, err = each(file, "", func(m itch.Message) {
		if d, ok := m.(*itch.Delete); ok {
			refs = append(refs, d.Ref)
		}
	})
	return refs, notes, err
}

func deletes(prefix string, refs ...uint64) (file []byte) {
	for _, ref := range refs {
		file = itch.Append(append(file, prefix...), &itch.Delete{Header: itch.Header{Locate: 10}, Ref: ref})
	}
	return file
}

const deleteLength = "\x00\x13"

// ipv4 returns a MoldUDP64 packet whose messages bear their own numbers as references.
func ipv4(session string, first, count uint64) []byte {
	data := mold.Header{Session: mold.Session([]byte(fmt.Sprintf("%-10s", session))), Sequence: first, Count: uint16(count)}.Append(nil)
	for n := range count {
		data = append(data, deletes(deleteLength, first+n)...)
	}
	header := make([]byte, 28)
	header[0], header[9] = 0x45, 17
	binary.BigEndian.PutUint16(header[24:], uint16(8+len(data)))
	return append(header, data...)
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

func pcap(order binary.AppendByteOrder, link linkType, frames ...[]byte) []byte {
	file := words(order, pcapNanoseconds, 0, 0, 0, 65535, uint32(link))
	for _, frame := range frames {
		file = slices.Concat(file, words(order, 0, 0, uint32(len(frame)), uint32(len(frame))), frame)
	}
	return file
}

func pcapng(order binary.AppendByteOrder, frame []byte) []byte {
	block := func(kind uint32, body []byte) []byte {
		body = append(body, make([]byte, -len(body)&3)...)
		return slices.Concat(words(order, kind, uint32(len(body)+12)), body, words(order, uint32(len(body)+12)))
	}
	return slices.Concat(
		block(0x0a0d0d0a, words(order, byteOrderMagic, 0, 0, 0)),
		block(interfaceBlock, append(order.AppendUint16(nil, uint16(linkEthernet)), make([]byte, 6)...)),
		block(5, make([]byte, 12)),
		block(packetBlock, append(words(order, 0, 0, 0, uint32(len(frame)), uint32(len(frame))), frame...)))
}

func TestEveryWrappingOfITCHGivesTheSameMessages(t *testing.T) {
	little, big, packet := binary.LittleEndian, binary.BigEndian, ipv4("A", 1, 2)
	for name, file := range map[string][]byte{
		"lengths":           deletes(deleteLength, 1, 2),
		"zero lengths":      deletes("\x00\x00", 1, 2),
		"no lengths":        deletes("", 1, 2),
		"pcap":              pcap(little, linkEthernet, ethernet("", packet)),
		"two VLAN tags":     pcap(big, linkEthernet, ethernet("\x88\xa8\x00\x01\x81\x00\x00\x02", packet)),
		"Linux's any":       pcap(little, linkLinux, append([]byte{0, 0}, ethernet("", packet)...)),
		"pcapng":            pcapng(little, ethernet("\x81\x00\x00\x02", packet)),
		"big-endian pcapng": pcapng(big, ethernet("", packet)),
	} {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		w.Write(file)
		w.Close()
		for _, file := range [][]byte{file, zipped.Bytes(), zstd.EncodeTo(nil, file)} {
			if refs, notes, err := deleted(file); !slices.Equal(refs, []uint64{1, 2}) || notes != "" || err != nil {
				t.Errorf("%s: %v, %q, %v", name, refs, notes, err)
			}
			if _, _, err := deleted(file[:len(file)-1]); err == nil {
				t.Errorf("%s was cut short, and taken for whole", name)
			}
		}
	}
}

func TestACaptureIsPutInOrderAndItsGapsAreTold(t *testing.T) {
	refs, notes, err := deleted(pcap(binary.LittleEndian, linkRaw,
		ipv4("A", 13, 1), ipv4("A", 11, 2), ipv4("A", 11, 2), []byte("noise"), ipv4("A", 13, 2), ipv4("A", 18, 1), ipv4("A", 21, 0), ipv4("B", 1, 1)))
	if !slices.Equal(refs, []uint64{11, 12, 13, 14, 18, 1}) || err != nil {
		t.Errorf("%v, %v", refs, err)
	}
	for _, want := range []string{"lacks 3 messages in 1 gap", "15 to 17", "the last 2 messages", "3 messages that came twice", "1 packet of other", "2 sessions"} {
		if !strings.Contains(notes, want) {
			t.Errorf("no %q in:\n%s", want, notes)
		}
	}
}

func TestWhatIsNotReadIsNamed(t *testing.T) {
	const databentoRow = "0,1752739503360677248,160,2,1,A,B,5.51,100,0,7,0,0,0,ARL\n"
	for _, c := range [][2]string{
		{"\x00\x05T\x00\x00\x00\x01", "ITCH 4.1"},
		{"DBN\x02\x00\x00", "dbn FILE --csv"},
		{"20260101-10:00:00 : 8=FIX.4.4\x019=5\x0135=0\x01\n", "FIX log"},
		{"ts_recv,ts_event,action,side,depth,price,size\n", "another schema"},
		{"2239500,100,2231800,100\n", "orderbook file"},
		{string(pcap(binary.BigEndian, linkRaw, []byte("TCP"))), "no whole MoldUDP64 packet"},
		{"34200.1,1,7,100,2238200,-1\n34200.2,1,8,100,223.82,-1\n", `line 2: column 5 is "223.82"`},
		{"34200.1,1,7,100,2238200,-1\n34200.2,1,8,100\n", "line 2: it has 4 cells"},
		{"Time,Type,OrderId,Size,Price,Direction\n34200.1,1,7,n/a,2238200,-1\n", `line 2: column 4 is "n/a"`},
		{strings.Join(databentoColumns, ",") + "\r" + databentoRow, "line 1: it holds a carriage return"},
		{databentoRow + strings.Replace(databentoRow, "5.51", "5.51005", 1), "line 2: column 8"},
		{databentoRow + strings.Replace(databentoRow, "1752739503360677248", "1752739503360", 1), "line 2: column 2"},
	} {
		if _, _, err := deleted([]byte(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%q: %v, want %q", c[0], err, c[1])
		}
	}
	if _, notes, _ := deleted([]byte(strings.Replace(databentoRow, "ARL", "ESZ5-ESH6", 1))); !strings.Contains(notes, "named 1 instrument by number") {
		t.Errorf("a long symbol gave the notes %q", notes)
	}
	for _, file := range []string{
		"", "symbol ABC\n", "S\x00i\x00d\x00e\x00,\x00q\x00t\x00y\x00", "time,action,id,sym,qty,price\n10:00,buy,1,ABC,100,10\n",
		"time,type,id,price,size,direction\n34200.1,1,7,2238200,100,-1\n",
	} {
		if _, notes, err := deleted([]byte(file)); notes != "not market data" {
			t.Errorf("%q was taken for market data: %v", file, err)
		}
	}
}

func realFile(t *testing.T, name string) []byte {
	file, err := os.ReadFile(testenv.MarketData(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestNasdaqsCaptures(t *testing.T) {
	for name, want := range map[string]int{"E": 1, "H": 1, "I": 1, "U": 1, "J": 5, "multi": 39} {
		messages := 0
		if _, err := each(realFile(t, "pcap/mold-itch-"+name+".pcap"), "", func(itch.Message) { messages++ }); err != nil || messages != want {
			t.Errorf("%s: %d messages, %v", name, messages, err)
		}
	}
}
