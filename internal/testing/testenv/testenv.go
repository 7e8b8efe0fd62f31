// Package testenv gives tests what lies outside the repository: real market data, and other people's programs.
package testenv

import (
	"encoding/binary"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// MarketData returns the path of a file of real data, which may not be redistributed.
// It skips the test unless LASTCALL_MARKET_DATA names the directory that holds it.
func MarketData(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("LASTCALL_MARKET_DATA")
	if dir == "" {
		t.Skip("LASTCALL_MARKET_DATA is not set")
	}
	return filepath.Join(dir, name)
}

// Peer returns the path of another program. Without it the test is skipped, or fails if LASTCALL_REQUIRE_PEERS is 1.
func Peer(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		Lacks(t, err.Error())
	}
	return path
}

// Lacks ends a test for want of another program, in the way that Peer does.
func Lacks(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("LASTCALL_REQUIRE_PEERS") == "1" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// StockDictionary returns the path of a FIX dictionary that comes with QuickFIX, such as "FIX42.xml". It is taken from
// QuickFIX/Go, because Debian's package of the C++ one has none.
func StockDictionary(t testing.TB, name string) string {
	t.Helper()
	dir, err := exec.Command("go", "list", "-f", "{{.Dir}}", "github.com/quickfixgo/quickfix/datadictionary").Output()
	if err != nil {
		t.Fatal("find QuickFIX/Go:", err)
	}
	return filepath.Join(filepath.Dir(string(dir)), "spec", name)
}

// Capture returns the UDP or TCP payloads in pcap/NAME.pcap of the market data:
// a classic little-endian capture of IPv4 over Ethernet.
func Capture(t testing.TB, name string) (payloads [][]byte) {
	t.Helper()
	const fileHeader, recordHeader, ethernet, vlan, udp = 24, 16, 14, 0x8100, 17
	data, err := os.ReadFile(MarketData(t, filepath.Join("pcap", name+".pcap")))
	if err != nil {
		t.Fatal(err)
	}
	for data = data[fileHeader:]; len(data) > 0; {
		frame := data[recordHeader:][:binary.LittleEndian.Uint32(data[8:])]
		data = data[recordHeader+len(frame):]
		ip := frame[ethernet:]
		if binary.BigEndian.Uint16(frame[ethernet-2:]) == vlan {
			ip = ip[4:]
		}
		segment := ip[4*(ip[0]&15) : binary.BigEndian.Uint16(ip[2:])] // A frame may have bytes past the packet.
		if ip[9] == udp {
			payloads = append(payloads, segment[8:])
		} else {
			payloads = append(payloads, segment[4*(segment[12]>>4):])
		}
	}
	return payloads
}
