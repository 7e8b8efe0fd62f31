package config

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"io"
	"strings"
)

// Secret is a password or a token. It prints as a mask under every verb and encoder.
type Secret struct {
	// A closure, because fmt prints an unexported field by reflection without asking its methods.
	value func() string
}

const mask = "[secret]"

// NewSecret wraps a value.
func NewSecret(value string) Secret { return Secret{func() string { return value }} }

// RandomSecret returns a secret of upper-case letters and digits, with five random bits in each.
func RandomSecret(length int) Secret {
	var text string
	for len(text) < length {
		text += rand.Text()
	}
	return NewSecret(text[:length])
}

// Reveal returns the value, for the wire.
func (s Secret) Reveal() string {
	if s.value == nil {
		return ""
	}
	return s.value()
}

// IsSet reports whether there is a value.
func (s Secret) IsSet() bool { return s.Reveal() != "" }

// Matches compares in constant time. Nothing matches a secret that is not set.
func (s Secret) Matches(offered string) bool { return equal(s.Reveal(), offered) && s.IsSet() }

// MatchesFold is Matches without regard to case, which is SoupBinTCP's rule.
func (s Secret) MatchesFold(offered string) bool {
	return equal(strings.ToUpper(s.Reveal()), strings.ToUpper(offered)) && s.IsSet()
}

// equal compares digests, so that the time taken does not tell the secret's length either.
func equal(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

// Format prints the mask.
func (Secret) Format(f fmt.State, _ rune) { io.WriteString(f, mask) }

// MarshalText returns the mask.
func (Secret) MarshalText() ([]byte, error) { return []byte(mask), nil }
