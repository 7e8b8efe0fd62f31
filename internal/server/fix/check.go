package fix

import (
	"fmt"
	"regexp"
	"slices"
	"time"
)

// flaw is why a message gets a session-level Reject.
type flaw struct {
	reason rejectReason
	tag    tag
}

// rejectReason is a value of SessionRejectReason.
type rejectReason int

const (
	invalidTag      rejectReason = 0
	missingTag      rejectReason = 1
	misplacedTag    rejectReason = 2
	emptyValue      rejectReason = 4
	wrongValue      rejectReason = 5
	wrongFormat     rejectReason = 6
	wrongCompID     rejectReason = 9
	wrongTime       rejectReason = 10
	invalidMsgType  rejectReason = 11
	repeatedTag     rejectReason = 13
	wrongGroupCount rejectReason = 16
)

var complaints = map[rejectReason]string{
	invalidTag: "is not a tag that this server knows", missingTag: "is missing", misplacedTag: "does not belong in this message",
	emptyValue: "has no value", wrongValue: "has a value that is out of range", wrongFormat: "has a value of the wrong format",
	wrongCompID: "is not that of this session", wrongTime: "is later than SendingTime", invalidMsgType: "names no message",
	repeatedTag: "appears more than once", wrongGroupCount: "is not the number of entries in its group",
}

func (f *flaw) Error() string {
	if f.tag == 0 {
		return "a field is not of the form tag=value"
	}
	return fmt.Sprintf("tag %d %s", f.tag, complaints[f.reason])
}

// check holds a message to the rules without which it could be misread. Once it has passed, each tag outside a group
// has one value. An empty field that it lets pass counts as absent.
func (m message) check() *flaw {
	for _, f := range m {
		switch {
		case f.tag == 0:
			return &flaw{invalidTag, 0}
		case f.value == "" && needsValue(f.tag):
			return &flaw{emptyValue, f.tag}
		case f.tag == tagBeginString, f.tag == tagBodyLength, f.tag == tagCheckSum:
			return &flaw{repeatedTag, f.tag}
		}
	}
	if _, bad := m.checkRun(0, nil, false); bad != nil {
		return bad
	}
	if bad := m.require(tagSenderCompID, tagTargetCompID); bad != nil {
		return bad
	}
	for _, t := range []tag{tagPossDupFlag, tagPossResend, tagGapFillFlag, tagResetSeqNumFlag} {
		if value := m.get(t); value != "" && value != "Y" && value != "N" {
			return &flaw{wrongFormat, t}
		}
	}
	return nil
}

// needsValue reports whether an empty field could be taken for a request that its sender did not mean.
func needsValue(t tag) bool {
	return followedTags[t] && !headerTags[t] || isSequenceNumber(t)
}

func isSequenceNumber(t tag) bool { return t == tagBeginSeqNo || t == tagEndSeqNo || t == tagNewSeqNo }

// checkStrictly holds a message that has passed check and checkType to the standard's other rules. They are for strict
// users alone: to break them changes no meaning, and clients of the first release were free to.
func (m message) checkStrictly() *flaw {
	own, isSession := sessionFields[m.msgType()]
	for _, f := range m {
		switch {
		case f.value == "":
			return &flaw{emptyValue, f.tag}
		case f.tag > lastStandardTag && f.tag < firstUserTag && isSession:
			return &flaw{invalidTag, f.tag}
		case !isSession, headerTags[f.tag], slices.Contains(own.tags, f.tag), slices.Contains(textTags, f.tag):
		case f.tag < firstUserTag:
			return &flaw{misplacedTag, f.tag}
		}
	}
	if _, bad := m.checkRun(0, nil, true); bad != nil {
		return bad
	}
	if bad := m.require(tagSendingTime); bad != nil {
		return bad
	}
	if _, ok := parseTimestamp(m.get(tagSendingTime)); !ok {
		return &flaw{wrongFormat, tagSendingTime}
	}
	return checkResent(m)
}

// checkRun checks the fields from a place on, and returns where they end: with no members given the whole message,
// and otherwise one entry of a repeating group. With counted, each group must have as many entries as it says.
func (m message) checkRun(at int, members []tag, counted bool) (end int, bad *flaw) {
	seen := make([]tag, 0, 32)
	for at < len(m) {
		t := m[at].tag
		if members != nil && (!slices.Contains(members, t) || t == members[0] && len(seen) > 0) {
			break
		}
		if slices.Contains(seen, t) {
			return 0, &flaw{repeatedTag, t}
		}
		seen = append(seen, t)
		count, entry := m[at:at+1].number(t), groups[t]
		at++
		if entry == nil {
			continue
		}
		for ; at < len(m) && m[at].tag == entry[0]; count-- {
			at, bad = m.checkRun(at, entry, counted)
			if bad != nil {
				return 0, bad
			}
		}
		if counted && count != 0 {
			return 0, &flaw{wrongGroupCount, t}
		}
	}
	return at, nil
}

func (m message) require(tags ...tag) *flaw {
	for _, t := range tags {
		if !m.has(t) {
			return &flaw{missingTag, t}
		}
	}
	return nil
}

// sessionFields gives the fields of each session message, beside the header and a Text. The first so many are required.
var sessionFields = map[string]struct {
	tags     []tag
	required int
}{
	msgHeartbeat:     {[]tag{tagTestReqID}, 0},
	msgTestRequest:   {[]tag{tagTestReqID}, 1},
	msgResendRequest: {[]tag{tagBeginSeqNo, tagEndSeqNo}, 2},
	msgReject:        {[]tag{tagRefSeqNum, tagRefTagID, tagRefMsgType, tagSessionRejectReason}, 1},
	msgSequenceReset: {[]tag{tagNewSeqNo, tagGapFillFlag}, 1},
	msgLogout:        {[]tag{tagUsername, tagPassword}, 0},
}

var (
	textTags     = []tag{tagText, tagEncodedTextLen, tagEncodedText}
	validMsgType = regexp.MustCompile(`^([0-9A-Za-z]|A[A-Z]|B[A-H]|U[!-~]{1,8})$`)
)

// checkType checks the MsgType, and that a session message other than a Logon has what it needs.
func (m message) checkType() *flaw {
	if !validMsgType.MatchString(m.msgType()) {
		return &flaw{invalidMsgType, tagMsgType}
	}
	own, isSession := sessionFields[m.msgType()]
	if !isSession {
		return nil
	}
	for _, f := range m {
		if isSequenceNumber(f.tag) && m.number(f.tag) < 0 {
			return &flaw{wrongFormat, f.tag}
		}
	}
	return m.require(own.tags[:own.required]...)
}

// parseTimestamp reads a UTCTimestamp, with a fraction of any length or none.
func parseTimestamp(text string) (time.Time, bool) {
	at, err := time.Parse("20060102-15:04:05", text)
	return at, err == nil
}
