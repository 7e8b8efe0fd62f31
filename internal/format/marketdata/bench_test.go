package marketdata

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"testing"

	"github.com/gopacket/gopacket/layers"
)

// BenchmarkRead times each reader alone, over a file of 100,000 messages.
func BenchmarkRead(b *testing.B) {
	const messages, perPacket, resting = 100_000, 5, 1000
	var plain, lobster, databento []byte
	var frames [][]byte
	for n := range uint64(messages) {
		plain = append(plain, deletes(deleteLength, n)...)
		if n%perPacket == 0 {
			frames = append(frames, ethernet("", ipv4("A", n+1, perPacket)))
		}
		order, kind, action := resting+n/2, lobsterAdd, "A"
		if n%2 == 1 {
			order, kind, action = n/2, lobsterDelete, "C"
		}
		lobster = fmt.Appendf(lobster, "34200.%09d,%d,%d,100,22%02d200,-1\n", n, kind, order, order%50)
		databento = fmt.Appendf(databento, "2025-07-17T08:05:03.%09[1]dZ,2025-07-17T08:05:03.%09[1]dZ,160,2,1108,%s,B,5.%02d0000000,100,0,%d,130,165200,851012,ARL\n",
			n, action, order%50, order)
	}
	files := [][]byte{plain, pcap(binary.LittleEndian, layers.LinkTypeEthernet, frames...), lobster, databento}
	for i, name := range []string{"itch", "pcap", "lobster", "databento"} {
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(files[i])))
			for b.Loop() {
				f, err := Open(bytes.NewReader(files[i]), "")
				for err == nil {
					_, err = f.Next()
				}
				if err != io.EOF {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N)/messages, "ns/message")
		})
	}
}
