package value

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
)

// clockForm takes 9:31, 09:31:00.250, 3:00:00 p.m. and the French 15 h 45 and 15 h 45 min 10 s.
var clockForm = regexp.MustCompile(
	`(?i)^(\d\d?)(?::|\pZ*h\pZ*)(\d\d)(?:(?::|\pZ*min\pZ*)(\d\d)(?:[.,](\d{1,9})0*)?(?:\pZ*s)?)?\pZ*(?:([ap])\.?\pZ*m\.?)?$`)

// ParseTime reads a time of day.
func ParseTime(s string) (book.Time, error) {
	var hour, minute, second, fraction, half string
	if len(s) >= 8 && s[2] == ':' && s[5] == ':' {
		hour, minute = s[:2], s[3:5]
		second, fraction, _ = strings.Cut(s[6:], ".")
	}
	if len(second) != 2 || len(fraction) > 9 || !AllDigits(hour) || !AllDigits(minute) || !AllDigits(second) || !AllDigits(fraction) {
		parts := clockForm.FindStringSubmatch(s)
		if parts == nil {
			return 0, fmt.Errorf("%s is not a time: write it as 15:45:00 or 3:45:00.250 PM", text.Quote(s))
		}
		hour, minute, second, fraction, half = parts[1], parts[2], parts[3], parts[4], parts[5]
	}
	h, m, sec := book.Time(scale(hour, "", 0)), book.Time(scale(minute, "", 0)), book.Time(scale(second, "", 0))
	if h > 23 || m > 59 || sec > 59 || half != "" && (h == 0 || h > 12) {
		return 0, fmt.Errorf("%s is not a time of day", text.Quote(s))
	}
	if half != "" {
		h %= 12
	}
	if strings.EqualFold(half, "p") {
		h += 12
	}
	return h*book.Hour + m*book.Minute + sec*book.Second + book.Time(scale("", fraction, 9)), nil
}

// AppendTime appends HH:MM:SS and from least to most decimals: those past the least only if they are not zeros.
func AppendTime(dst []byte, t book.Time, least, most int) []byte {
	h, m, s := byte(t/book.Hour), byte(t%book.Hour/book.Minute), byte(t%book.Minute/book.Second)
	dst = append(dst, '0'+h/10, '0'+h%10, ':', '0'+m/10, '0'+m%10, ':', '0'+s/10, '0'+s%10)
	var decimals [9]byte
	for i, rest := len(decimals)-1, uint32(t%book.Second); i >= 0; i, rest = i-1, rest/10 {
		decimals[i] = '0' + byte(rest%10)
	}
	for most > least && decimals[most-1] == '0' {
		most--
	}
	if most == 0 {
		return dst
	}
	return append(append(dst, '.'), decimals[:most]...)
}

// FormatTime gives a time of day with as many decimals as it needs.
func FormatTime(t book.Time) string { return string(AppendTime(nil, t, 0, 9)) }

// TimeOrNone gives a time of day, or "none" for zero.
func TimeOrNone(t book.Time) string {
	if t == 0 {
		return "none"
	}
	return FormatTime(t)
}
