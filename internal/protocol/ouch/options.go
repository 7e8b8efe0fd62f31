package ouch

import "iter"

// Tag names an element of an appendage.
type Tag uint8

// Nasdaq's tags.
const (
	TagSecondaryRef     Tag = 1
	TagFirm             Tag = 2
	TagMinQty           Tag = 3
	TagCustomerType     Tag = 4
	TagMaxFloor         Tag = 5
	TagPriceType        Tag = 6
	TagPegOffset        Tag = 7
	TagDiscretionPrice  Tag = 9
	TagDiscretionType   Tag = 10
	TagDiscretionOffset Tag = 11
	TagPostOnly         Tag = 12
	TagRandomReserves   Tag = 13
	TagExpireTime       Tag = 15
	TagTradeNow         Tag = 16
	TagHandleInst       Tag = 17
	TagDisplayQty       Tag = 22
	TagDisplayPrice     Tag = 23
	TagGroup            Tag = 24
	TagSharesLocated    Tag = 25
	TagLocateBroker     Tag = 26
	TagSide             Tag = 27
	TagChannel          Tag = 28
	TagAIQStrategy      Tag = 29
	TagAIQGroup         Tag = 30
)

// Our own inbound tags, for what OUCH has no field for.
const (
	TagAnonymous Tag = iota + 128
	TagJitney
	TagNoPeg
	TagGuaranteedFill
	TagSeek
	TagProtection
	TagTerms
	TagStopPrice
	TagExpireDate
	TagSelfTradeKey
	TagCross
	TagOrderType
	TagKeep
	TagMemo
)

// Our own outbound tags.
const (
	TagReason Tag = iota + 192
	TagPartition
	TagOpen
	TagTrade
	TagCarried
	TagActive
)

// MaxMemo is the length of the longest memo.
const MaxMemo = 128

// valueSizes holds the size of each tag's value; zero for a tag that is unknown or has no fixed size.
var valueSizes = [256]uint8{
	TagSecondaryRef: 8, TagFirm: 4, TagMinQty: 4, TagCustomerType: 1, TagMaxFloor: 4, TagPriceType: 1, TagPegOffset: 4,
	TagDiscretionPrice: 8, TagDiscretionType: 1, TagDiscretionOffset: 4, TagPostOnly: 1, TagRandomReserves: 4,
	TagExpireTime: 4, TagTradeNow: 1, TagHandleInst: 1, TagDisplayQty: 4, TagDisplayPrice: 8, TagGroup: 2,
	TagSharesLocated: 1, TagLocateBroker: 4, TagSide: 1, TagChannel: 1, TagAIQStrategy: 1, TagAIQGroup: 2,

	TagAnonymous: 1, TagJitney: 1, TagNoPeg: 1, TagGuaranteedFill: 1, TagSeek: 1, TagProtection: 1, TagTerms: 1,
	TagStopPrice: 8, TagExpireDate: 4, TagSelfTradeKey: 8, TagCross: 1, TagOrderType: 1, TagKeep: 1,

	TagReason: 1, TagOpen: 4, TagTrade: 4, TagCarried: 4, TagActive: 1,
}

// Options is an appendage: a run of elements, each a length, a tag and a value. Decoding has checked its framing
// and the size of each known tag's value, so its readers need not.
type Options []byte

func (o Options) wellFormed() bool {
	for len(o) > 0 {
		length := int(o[0])
		if length == 0 || length >= len(o) {
			return false
		}
		if size := int(valueSizes[o[1]]); size != 0 && size != length-1 {
			return false
		}
		o = o[1+length:]
	}
	return true
}

// All yields each element's tag and value.
func (o Options) All() iter.Seq2[Tag, []byte] {
	return func(yield func(Tag, []byte) bool) {
		for rest := o; len(rest) > 0; {
			end := 1 + int(rest[0])
			if !yield(Tag(rest[1]), rest[2:end]) {
				return
			}
			rest = rest[end:]
		}
	}
}

// Find returns the value of the first element with a tag.
func (o Options) Find(want Tag) ([]byte, bool) {
	for tag, value := range o.All() {
		if tag == want {
			return value, true
		}
	}
	return nil, false
}

// Number returns a tag's value as a big-endian number, or zero if it is left out.
func (o Options) Number(tag Tag) uint64 {
	value, _ := o.Find(tag)
	return number(value)
}

// With appends an element.
func (o Options) With(tag Tag, value []byte) Options {
	return append(append(o, byte(1+len(value)), byte(tag)), value...)
}

// WithNumber appends an element of a tag whose value has a fixed size.
func (o Options) WithNumber(tag Tag, n uint64) Options {
	var value [8]byte
	be.PutUint64(value[:], n)
	return o.With(tag, value[8-valueSizes[tag]:])
}

func number(value []byte) (n uint64) {
	for _, b := range value {
		n = n<<8 | uint64(b)
	}
	return n
}
