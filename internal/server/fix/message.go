package fix

import (
	"slices"
	"strconv"
	"strings"
)

const (
	soh             = "\x01"
	timestampLayout = "20060102-15:04:05.000"
)

// message is the fields of a message from MsgType to before CheckSum, in their order.
type message []field

type field struct {
	tag   tag
	value string
}

func (m message) msgType() string { return m.get(tagMsgType) }

// get returns a tag's value, or nothing. A message that has passed check has no second one outside a group.
func (m message) get(t tag) string {
	for _, f := range m {
		if f.tag == t {
			return f.value
		}
	}
	return ""
}

func (m message) has(t tag) bool  { return m.get(t) != "" }
func (m message) flag(t tag) bool { return m.get(t) == "Y" }

// number returns a whole number that is not negative, or -1 if the tag holds none.
func (m message) number(t tag) int {
	n, err := strconv.ParseUint(m.get(t), 10, 31)
	if err != nil {
		return -1
	}
	return int(n)
}

// with returns a copy in which the given fields take the place of any with their tags. An empty value removes a tag.
func (m message) with(changes ...field) message {
	out := append(make(message, 0, len(m)+len(changes)), m...)
	for _, change := range changes {
		if i := slices.IndexFunc(out, func(f field) bool { return f.tag == change.tag }); i >= 0 {
			out[i] = change
		} else {
			out = append(out, change)
		}
	}
	return slices.DeleteFunc(out, func(f field) bool { return f.value == "" })
}

func (m message) appendFields(dst []byte) []byte {
	for _, f := range m {
		dst = append(strconv.AppendInt(dst, int64(f.tag), 10), '=')
		dst = append(append(dst, f.value...), soh...)
	}
	return dst
}

// frame returns the message as it goes on the wire.
func (m message) frame(version string) []byte {
	body := m.appendFields(make([]byte, 0, 384))
	start := message{{tagBeginString, version}, {tagBodyLength, strconv.Itoa(len(body))}}
	out := append(start.appendFields(make([]byte, 0, len(body)+32)), body...)
	return appendTrailer(out, checksum(out))
}

func checksum(b []byte) (sum byte) {
	for _, c := range b {
		sum += c
	}
	return sum
}

func appendTrailer(dst []byte, sum byte) []byte {
	return append(dst, '1', '0', '=', '0'+sum/100, '0'+sum/10%10, '0'+sum%10, soh[0])
}

// parseFields splits text in which every field ends with SOH. What is not a tag becomes tag zero, which check rejects.
func parseFields(text string) message {
	m := make(message, 0, strings.Count(text, soh))
	for text != "" {
		raw, rest, _ := strings.Cut(text, soh)
		name, value, found := strings.Cut(raw, "=")
		number, err := strconv.ParseUint(name, 10, 31)
		if !found || err != nil || name[0] == '0' {
			number = 0
		}
		// A data field may hold SOH, so the field before it gives its length.
		if lengthTag := dataLengths[tag(number)]; lengthTag != 0 && len(m) > 0 {
			data, length := text[len(name)+1:], m[len(m)-1:].number(lengthTag)
			if length >= 0 && length < len(data) && data[length] == soh[0] {
				value, rest = data[:length], data[length+1:]
			}
		}
		m, text = append(m, field{tag(number), value}), rest
	}
	return m
}

// clip bounds a client's text that is about to be echoed.
func clip(text string, length int) string { return text[:min(len(text), length)] }
