package fix

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/quickfixgo/quickfix"
)

const (
	soh        = "\x01"
	frameStart = "8=" + quickfix.BeginStringFIX42 + soh + "9="
	bodyMax    = 4096 // bytes; above: cut the client off
)

// frame is a message's fields between BodyLength and CheckSum. quickfix bounds no length, checks no checksum
// and panics on some empty numbers, so it is given only frames that were read here.
type frame []field

type field struct {
	tag   quickfix.Tag
	value string
}

// readFrame reads one message. Its errors never quote the input, which may hold a password.
func readFrame(r *bufio.Reader) (frame, error) {
	sum, length := byte(0), 0
	for i := 0; ; i++ {
		b, err := r.ReadByte()
		sum += b
		switch {
		case err == io.EOF && i > 0:
			return nil, io.ErrUnexpectedEOF
		case err != nil:
			return nil, err
		case i < len(frameStart):
			if b != frameStart[i] {
				return nil, errors.New("the message does not begin as FIX 4.2 does")
			}
		case b == soh[0]:
			return readBody(r, length, sum)
		case b < '0' || b > '9' || i > len(frameStart)+9:
			return nil, errors.New("BodyLength is not a number")
		default:
			if length = 10*length + int(b-'0'); length > bodyMax {
				return nil, fmt.Errorf("the message is longer than %d bytes", bodyMax)
			}
		}
	}
}

func readBody(r io.Reader, length int, sum byte) (frame, error) {
	rest := make([]byte, length+len("10=000"+soh))
	if _, err := io.ReadFull(r, rest); err == io.EOF {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	body, whole := strings.CutSuffix(string(rest[:length]), soh)
	if !whole || !bytes.Equal(rest[length:], appendTrailer(nil, sum+checksum(rest[:length]))) {
		return nil, errors.New("BodyLength or CheckSum is wrong")
	}
	var f frame
	for text := range strings.SplitSeq(body, soh) {
		number, value, found := strings.Cut(text, "=")
		tag, err := strconv.ParseUint(number, 10, 31)
		if !found || err != nil || tag == 0 {
			return nil, errors.New("a field is not of the form tag=value")
		}
		f = append(f, field{quickfix.Tag(tag), value})
	}
	return f, f.check()
}

func (f frame) check() error {
	if f[0].tag != tagMsgType || f[0].value == "" || f.get(tagMsgSeqNum) == "" {
		return errors.New("MsgType or MsgSeqNum is missing")
	}
	for _, field := range f[1:] {
		switch field.tag {
		case tagBeginString, tagBodyLength, tagCheckSum, tagMsgType:
			return fmt.Errorf("tag %d is out of its place", field.tag)
		case tagMsgSeqNum, tagBeginSeqNo, tagEndSeqNo, tagNewSeqNo, tagHeartBtInt:
			if _, err := strconv.ParseUint(field.value, 10, 31); err != nil {
				return fmt.Errorf("tag %d is not a number from 0 to 2147483647", field.tag)
			}
		}
	}
	return nil
}

// groups gives, for the tag that counts a repeating group's entries, the tags of an entry.
var groups = map[quickfix.Tag][]quickfix.Tag{
	78:  {79, 80},   // NoAllocs
	384: {372, 385}, // NoMsgTypes
	386: {336},      // NoTradingSessions
}

// repeated returns the first tag that stands twice outside a repeating group, or zero.
func (f frame) repeated() quickfix.Tag {
	seen := map[quickfix.Tag]bool{}
	var members []quickfix.Tag // of the group that is open
	for _, field := range f {
		if slices.Contains(members, field.tag) {
			continue
		}
		if seen[field.tag] {
			return field.tag
		}
		seen[field.tag], members = true, groups[field.tag]
	}
	return 0
}

// unambiguous returns f if no tag repeats. Otherwise it returns only the header's first values, with a mark that
// gets the message rejected, so that quickfix cannot read a value other than the one that was checked here.
func (f frame) unambiguous() frame {
	tag := f.repeated()
	if tag == 0 {
		return f
	}
	marked := frame{{tagMsgType, msgNewOrder}}
	for _, kept := range []quickfix.Tag{tagMsgSeqNum, tagSenderCompID, tagSendingTime, tagTargetCompID} {
		marked = append(marked, field{kept, f.get(kept)})
	}
	return append(marked, field{tagRepeated, strconv.Itoa(int(tag))})
}

func (f frame) get(tag quickfix.Tag) string {
	for _, field := range f {
		if field.tag == tag {
			return field.value
		}
	}
	return ""
}

func (f frame) number(tag quickfix.Tag) int {
	n, _ := strconv.Atoi(f.get(tag))
	return n
}

// without removes fields, in place.
func (f frame) without(tags ...quickfix.Tag) frame {
	return slices.DeleteFunc(f, func(field field) bool { return slices.Contains(tags, field.tag) })
}

// replace gives a new value to each field with the tag that holds the old one.
func (f frame) replace(tag quickfix.Tag, old, value string) {
	for i := range f {
		if f[i] == (field{tag, old}) {
			f[i].value = value
		}
	}
}

func (f frame) bytes() []byte {
	var body []byte
	for _, field := range f {
		body = append(append(append(strconv.AppendInt(body, int64(field.tag), 10), '='), field.value...), soh...)
	}
	message := append(fmt.Appendf(nil, "%s%d%s", frameStart, len(body), soh), body...)
	return appendTrailer(message, checksum(message))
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
