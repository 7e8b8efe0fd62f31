package fix

import (
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/internal/ouch"
)

// The lengths of what a memo holds. Together they fit ouch.MaxMemo.
const (
	clOrdIDMax = 40
	accountMax = 20
)

// memo is what a report needs of a request and OUCH has no field for. It goes into the journal with the request
// and comes back on the answer, so the gateway stores nothing about orders, and any node can report on them.
type memo struct {
	msgType                 string
	msgSeqNum               int
	clOrdID, origClOrdID    string
	account                 string
	side, ordType, tif      string
	symbol, quantity, price string // of a new order, for its rejection
}

const memoVersion = "1"

func (m *memo) texts() []*string {
	return []*string{&m.msgType, &m.clOrdID, &m.origClOrdID, &m.account, &m.side, &m.ordType, &m.tif, &m.symbol, &m.quantity, &m.price}
}

func (m memo) String() string {
	parts := []string{memoVersion + strconv.Itoa(m.msgSeqNum)}
	for _, text := range m.texts() {
		parts = append(parts, *text)
	}
	return strings.Join(parts, soh)
}

// memoOf returns the memo of the request that a reply answers, if it answers one.
func memoOf(r *ouch.Reply) (m memo, ok bool) {
	text, _ := r.Memo()
	text, ok = strings.CutPrefix(text, memoVersion)
	parts, texts := strings.Split(text, soh), m.texts()
	if !ok || len(parts) != 1+len(texts) {
		return m, false
	}
	m.msgSeqNum, _ = strconv.Atoi(parts[0])
	for i, text := range texts {
		*text = parts[1+i]
	}
	return m, true
}

// requestKey tells a request that is sent again from a new one.
type requestKey struct {
	msgSeqNum int
	clOrdID   string
}

func (m *memo) key() requestKey { return requestKey{m.msgSeqNum, m.clOrdID} }
