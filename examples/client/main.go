// Client logs in over SoupBinTCP, enters an order over OUCH 5.0 and cancels it. It needs nothing of lastcall.
//
//	lastcall serve --config examples/server.toml &
//	LASTCALL_PASSWORD=secret go run ./examples/client 127.0.0.1:9001 ALICE
package main

import (
	"encoding/binary"
	"fmt"
	"io"
	"log"
	"net"
	"os"
)

var be = binary.BigEndian

func main() {
	log.SetFlags(0)
	if len(os.Args) != 3 {
		log.Fatal("usage: LASTCALL_PASSWORD=... client ADDRESS USER")
	}
	conn, err := net.Dial("tcp", os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()

	// A blank session is the current one, and sequence number 0 asks for no replay.
	send(conn, fmt.Appendf(nil, "L%-6s%-10s%10s%20d", os.Args[2], os.Getenv("LASTCALL_PASSWORD"), "", 0))
	if answer := receive(conn); answer[0] != 'A' {
		log.Fatalf("the login was rejected: %q", answer)
	}

	// An account query gives the next free UserRefNum. An order with a used one would be dropped as a resend.
	send(conn, []byte("UQ"))
	for {
		packet := receive(conn)
		if packet[0] != 'S' { // Only sequenced packets hold messages.
			continue
		}
		switch msg := packet[1:]; msg[0] {
		case 'Q':
			send(conn, buy(be.Uint32(msg[9:]), 300, "ABC", 9_9500))
		case 'A':
			ref := be.Uint32(msg[9:])
			fmt.Printf("order %d accepted: %d shares at %s\n", ref, be.Uint32(msg[14:]), dollars(be.Uint64(msg[26:])))
			send(conn, be.AppendUint32(be.AppendUint32([]byte("UX"), ref), 0))
		case 'E':
			fmt.Printf("order %d traded %d shares at %s\n", be.Uint32(msg[9:]), be.Uint32(msg[13:]), dollars(be.Uint64(msg[17:])))
		case 'C':
			fmt.Printf("order %d cancelled: %d shares\n", be.Uint32(msg[9:]), be.Uint32(msg[13:]))
			return
		case 'I':
			fmt.Printf("order %d was done before the cancel\n", be.Uint32(msg[9:]))
			return
		case 'J':
			log.Fatalf("order %d rejected with code %#x", be.Uint32(msg[9:]), be.Uint16(msg[13:]))
		}
	}
}

// buy returns an Enter Order message in an unsequenced packet. The price is in units of $0.0001.
func buy(ref, shares uint32, symbol string, price uint64) []byte {
	p := append(be.AppendUint32([]byte("UO"), ref), 'B')
	p = fmt.Appendf(be.AppendUint32(p, shares), "%-8s", symbol)
	p = be.AppendUint64(p, price)
	p = append(p, '0', 'A', 'A', 'N', 'N') // for the day, attributed, as agent, no sweep, continuous
	p = fmt.Appendf(p, "%-14s", "example")
	return be.AppendUint16(p, 0) // no appendage
}

func dollars(price uint64) string { return fmt.Sprintf("%d.%04d", price/10_000, price%10_000) }

// A packet is its length in two bytes, then its type and its payload. A client that stays for long must also
// send a heartbeat, the packet "R", after each second in which it sent nothing.
func send(w io.Writer, packet []byte) {
	if _, err := w.Write(append(be.AppendUint16(nil, uint16(len(packet))), packet...)); err != nil {
		log.Fatal(err)
	}
}

func receive(r io.Reader) []byte {
	var length uint16
	if err := binary.Read(r, be, &length); err != nil {
		log.Fatal(err)
	}
	packet := make([]byte, length)
	if _, err := io.ReadFull(r, packet); err != nil {
		log.Fatal(err)
	}
	return packet
}
