package marketdata

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/gopacket/gopacket/layers"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/itch"
)

// each calls take with every message of a file, and returns its notes.
func each(file []byte, name string, take func(itch.Message, Detail)) (notes string, err error) {
	var in io.Reader = bytes.NewReader(file)
	if len(file) < 4096 {
		in = iotest.OneByteReader(in) // as from a slow pipe
	}
	f, err := Open(in, name)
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
		take(m, f.Detail())
	}
}

// deleted returns the references in a file of delete messages.
func deleted(file []byte) (refs []uint64, notes string, err error) {
	notes, err = each(file, "", func(m itch.Message, _ Detail) {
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

func TestEveryWrappingOfITCHGivesTheSameMessages(t *testing.T) {
	little, big, packet := binary.LittleEndian, binary.BigEndian, ipv4("A", 1, 2)
	for name, file := range map[string][]byte{
		"lengths":           deletes(deleteLength, 1, 2),
		"zero lengths":      deletes("\x00\x00", 1, 2),
		"no lengths":        deletes("", 1, 2),
		"pcap":              pcap(little, layers.LinkTypeEthernet, ethernet("", packet)),
		"two VLAN tags":     pcap(big, layers.LinkTypeEthernet, ethernet("\x88\xa8\x00\x01\x81\x00\x00\x02", packet)),
		"Linux's any":       pcap(little, layers.LinkTypeLinuxSLL, append([]byte{0, 0}, ethernet("", packet)...)),
		"its second form":   pcap(little, layers.LinkTypeLinuxSLL2, slices.Concat([]byte{8, 0}, make([]byte, 18), packet)),
		"loopback":          pcap(little, layers.LinkTypeNull, append([]byte{2, 0, 0, 0}, packet...)),
		"IPv6":              pcap(little, layers.LinkTypeRaw, slices.Concat([]byte{0x60, 0, 0, 0, 0, byte(len(packet) - 20), 17}, make([]byte, 33), packet[20:])),
		"two sections":      append(pcapng(little, ethernet("", ipv4("A", 1, 1))), pcapng(big, ethernet("", ipv4("A", 2, 1)))...),
		"pcapng":            pcapng(little, ethernet("\x81\x00\x00\x02", packet)),
		"big-endian pcapng": pcapng(big, ethernet("", packet)),
	} {
		var zipped bytes.Buffer
		w := gzip.NewWriter(&zipped)
		w.Write(file)
		w.Close()
		for _, file := range [][]byte{file, zipped.Bytes(), zstd.EncodeTo(nil, file), zstd.EncodeTo(nil, zipped.Bytes())} {
			if refs, notes, err := deleted(file); !slices.Equal(refs, []uint64{1, 2}) || notes != "" || err != nil {
				t.Errorf("%s: %v, %q, %v", name, refs, notes, err)
			}
			if _, _, err := deleted(file[:len(file)-1]); err == nil {
				t.Errorf("%s was cut short, and taken for whole", name)
			}
		}
	}
}

func TestBzip2(t *testing.T) {
	// It holds two messages. Go has no writer of bzip2.
	file, _ := hex.DecodeString("425a683131415926535960ac8b19000005640070180800040020002129a64d08601882889386653c5dc914e1424182b22c64")
	if refs, _, err := deleted(file); len(refs) != 2 || err != nil {
		t.Errorf("%v, %v", refs, err)
	}
}

// wantErrors checks pairs of a file and a part of its error.
func wantErrors(t *testing.T, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		if _, _, err := deleted([]byte(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.200q: %v, want %q", c[0], err, c[1])
		}
	}
}

func TestWhatIsNotReadIsNamed(t *testing.T) {
	wantErrors(t, [][2]string{
		{"\x00\x05T\x00\x00\x00\x01", "ITCH 4.1"},
		{"\x00\x00T\x00\x00\x60\x00\x00\x00S\x00\x00\x00\x01O", "ITCH 4.1"},
		{"T\x00\x00\x60\x00S\x00\x00\x00\x01O", "ITCH 4.1"},
		{"\x00\x0dD" + strings.Repeat("\x00", 12), "ITCH 4.1"},
		{"T25200\nM  5\nSO\n", "or older"},
		{"DBN\x02\x00\x00", "dbn FILE --csv"},
		{string(zstd.EncodeTo(nil, []byte("DBN\x03\x00\x00"))), "dbn FILE --csv"},
		{`{"hd":{"ts_event":"1","rtype":160}}` + "\n", "Databento's JSON"},
		{"20260101-10:00:00 : 8=FIX.4.4\x019=5\x0135=0\x01\n", "FIX log"},
		{"session started\n  (8=FIXT.1.1|9=5|35=0|)\n", "FIX log"},
		{"ts_recv,ts_event,action,side,depth,price,size\n", "another schema"},
		{"2239500,100,2231800,100\n", "orderbook file"},
		{"Ask,AskSize,Bid,BidSize\n2239500,100,2231800,100\n", "orderbook file"},
		{"PK\x03\x04\x14\x00", "zip archive"},
		{"day.itch" + strings.Repeat("\x00", 249) + "ustar\x00" + strings.Repeat("\x00", 4096), "tar archive"},
		{"snoop\x00\x00\x00\x00\x00\x00\x02", "editcap"},
	})
}

func TestOtherFilesAreNotTakenForMarketData(t *testing.T) {
	for _, file := range []string{
		"", "symbol ABC\n", "# 8=FIX.4.4|9=5|35=D\nsymbol ABC\n", "time,action,id,sym,qty,price\n10:00,buy,1,ABC,100,10\n",
		"time,type,id,price,size,side\n10:00,limit,7,10,100,buy\n", "time,type,id,qty,price,side\n10:00,2,7,100,10,1\n",
		"time,id,sym,qty,price,side\n0.5,1,ABC,100,10,1\n", "time,side,qty,price\n1030,1,100,10\n",
		"S\x00i\x00d\x00e\x00,\x00q\x00t\x00y\x00", "S\x00\x00\x00i\x00\x00\x00d\x00\x00\x00e\x00\x00\x00",
		"09:31 buy id=1 # from 8=FIX.4.4|9=5|35=D\n", "time,action,id,sym,notes\n9:31,buy,1,A,8=FIX.4.4|9=5|35=D\n",
		"0,1,2,3\ntime,action,id,sym\n",
		"SQLite format 3\x00", "MZ\x90\x00\x03\x00\x00\x00\x04\x00\x00\x00",
	} {
		if _, notes, err := deleted([]byte(file)); notes != "not market data" {
			t.Errorf("%q was taken for market data: %v", file, err)
		}
	}
}

func TestOpenDoesNotWaitForTheLineAfterACommand(t *testing.T) {
	first := strings.NewReader("# a day\nsymbol ABC prev_close=10\n")
	pipe := io.MultiReader(first, readerFunc(func([]byte) (int, error) {
		t.Error("it asked for more")
		return 0, io.EOF
	}))
	if f, err := Open(pipe, ""); err != nil || f.Source != nil {
		t.Errorf("%v, %v", f, err)
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// FuzzOpen looks for a file that makes a reader panic or hang.
func FuzzOpen(f *testing.F) {
	packet := ethernet("\x81\x00\x00\x02", ipv4("A", 1, 2))
	f.Add(pcap(binary.LittleEndian, layers.LinkTypeEthernet, packet))
	f.Add(pcapng(binary.LittleEndian, packet))
	f.Add(deletes("", 1, 2))
	f.Add([]byte(lobsterRows))
	f.Add([]byte(databentoRows))
	f.Fuzz(func(t *testing.T, file []byte) {
		sheet := NewSheet(io.Discard, new(itch.Book), SheetOptions{Levels: 2, Wants: everyStock})
		_, err := each(file, "", func(m itch.Message, detail Detail) { _ = sheet.Apply(m, detail) })
		if err != nil && !errors.As(err, new(*Error)) && !errors.As(err, new(*itch.FormatError)) {
			t.Errorf("%v is not told as a fault of the file", err)
		}
	})
}

func realFile(t *testing.T, name string) []byte {
	file, err := os.ReadFile(testenv.MarketData(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return file
}
