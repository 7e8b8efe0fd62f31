package text

import (
	"fmt"
	"strings"
	"unicode"
)

// IsControl reports whether a terminal would obey a character instead of showing it.
func IsControl(r rune) bool { return unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) }

// Inert writes each control character of a message or of JSON as an escape such as \u009b, line feeds and tabs aside.
// JSON keeps its meaning. It needs this because encoding/json escapes only the controls below the space.
func Inert(s string) string {
	var safe strings.Builder
	for _, r := range s {
		if IsControl(r) && r != '\n' && r != '\t' {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}
