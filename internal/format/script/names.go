package script

import (
	"crypto/sha256"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/value"
)

const maxSymbols = math.MaxUint16

// Names ties a script's ids and symbols to the numbers that the market knows them by. The zero value is ready.
// One goroutine may read a script while another prints its events.
type Names struct {
	mu       sync.Mutex
	long     []string
	longIDs  map[string]book.OrderID
	symbols  []string
	unlisted []UnlistedSymbol
	ofReplay bool
}

// Most ids need no table, so a long script costs no memory for them: a decimal number is its own OrderID, and
// a short text is held in the low bytes of one.
const (
	shortText book.OrderID = 0xfe << 56
	longText  book.OrderID = 0xff << 56
)

// OfReplay reports whether the names are those of market data.
func (n *Names) OfReplay() bool { return n.ofReplay }

// OrderID returns the number of an id. Different texts never share one.
func (n *Names) OrderID(id string) book.OrderID {
	if value.AllDigits(id) && (id == "0" || !strings.HasPrefix(id, "0")) {
		if number, err := strconv.ParseUint(id, 10, 64); err == nil && book.OrderID(number) < shortText {
			return book.OrderID(number)
		}
	}
	if len(id) < 8 && strings.IndexByte(id, 0) < 0 {
		return shortID(id)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	number, known := n.longIDs[id]
	if !known {
		if n.longIDs == nil {
			n.longIDs = map[string]book.OrderID{}
		}
		id, number = strings.Clone(id), longText+book.OrderID(len(n.long))
		n.long, n.longIDs[id] = append(n.long, id), number
	}
	return number
}

// shortID returns the OrderID of a text of at most seven bytes, none of them zero.
func shortID(id string) book.OrderID {
	number := shortText
	for i := range len(id) {
		number |= book.OrderID(id[i]) << (8 * (len(id) - 1 - i))
	}
	return number
}

// numbered returns the OrderID of the id that is a number in decimal.
func (n *Names) numbered(id uint64) book.OrderID {
	if book.OrderID(id) < shortText {
		return book.OrderID(id)
	}
	return n.OrderID(strconv.FormatUint(id, 10))
}

// ID returns the text of an id.
func (n *Names) ID(id book.OrderID) string { return string(n.appendID(nil, id)) }

func (n *Names) appendID(dst []byte, id book.OrderID) []byte {
	if id >= shortText && id < longText {
		for shift := 48; shift >= 0; shift -= 8 {
			if b := byte(id >> shift); b != 0 {
				dst = append(dst, b)
			}
		}
		return dst
	}
	if kind, number, ok := asStandIn(id); ok {
		return appendStandIn(dst, kind, number)
	}
	if id >= longText {
		n.mu.Lock()
		defer n.mu.Unlock()
		if id-longText < book.OrderID(len(n.long)) {
			return append(dst, n.long[id-longText]...)
		}
	}
	return strconv.AppendUint(dst, uint64(id), 10)
}

// Symbol returns the name of a symbol, or nothing if it has none.
func (n *Names) Symbol(s book.Symbol) string {
	n.mu.Lock()
	defer n.mu.Unlock()
	if int(s) >= len(n.symbols) {
		return ""
	}
	return n.symbols[s]
}

// SetSymbol names a symbol.
func (n *Names) SetSymbol(s book.Symbol, name string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if missing := int(s) + 1 - len(n.symbols); missing > 0 {
		n.symbols = append(n.symbols, make([]string, missing)...)
	}
	n.symbols[s] = name
}

// termsCodes gives each text of special terms a code of its own. The search starts from the text's number or
// digest, so that two clients are likely to choose the same code for the same terms.
type termsCodes [math.MaxUint8 + 1]string

func (codes *termsCodes) of(terms string) (code book.Terms, ok bool) {
	start, err := strconv.ParseUint(terms, 10, 8)
	if err != nil {
		start = uint64(sha256.Sum256([]byte(terms))[0])
	}
	for i := range len(codes) {
		code = book.Terms(start) + book.Terms(i)
		if code != 0 && codes[code] == "" {
			codes[code] = strings.Clone(terms)
		}
		if codes[code] == terms {
			return code, true
		}
	}
	return 0, false
}
