package config

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

// The functions here parse one value each.

func anyText(s string) (string, error) { return s, nil }

func between[T ~int | ~int32 | ~int64 | ~uint16 | ~uint64](low, high T) func(string) (T, error) {
	return func(s string) (T, error) {
		n, err := strconv.ParseInt(s, 10, 64)
		if err != nil || n < int64(low) || n > int64(high) {
			return 0, fmt.Errorf("%s is not a whole number from %d to %d", text.Quote(s), low, high)
		}
		return T(n), nil
	}
}

func oneOf(choices ...string) func(string) (string, error) {
	return func(s string) (string, error) {
		if choice := strings.ToLower(s); slices.Contains(choices, choice) {
			return choice, nil
		}
		return "", fmt.Errorf("%s is not one of %s%s", text.Quote(s), strings.Join(choices, ", "), text.Suggest(s, choices))
	}
}

func flag(s string) (bool, error) {
	switch strings.ToLower(s) {
	case "yes", "true":
		return true, nil
	case "no", "false":
		return false, nil
	}
	return false, fmt.Errorf("%s is neither true nor false", text.Quote(s))
}

// word reads a name that goes on the wire.
func word(longest int) func(string) (string, error) {
	return func(s string) (string, error) {
		if !isWord(s, longest) {
			return "", fmt.Errorf("%s is not 1 to %d printable ASCII characters with no space", text.Quote(s), longest)
		}
		return s, nil
	}
}

func isWord(s string, longest int) bool {
	return s != "" && len(s) <= longest && !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
}

func price(s string) (book.Price, error) {
	p, err := value.ParsePrice(s)
	if err == nil && !p.Valid() {
		err = fmt.Errorf("%s is not a price from $0.0001 to $%s", text.Quote(s), book.MaxPrice)
	}
	return p, err
}

// dollars reads an amount of money as price units.
func dollars(s string) (int64, error) {
	const digitsMax = 24
	if amount, err := decimal.NewFromString(strings.TrimPrefix(s, "$")); err == nil && len(s) <= digitsMax && !strings.ContainsAny(s, "eE") {
		if units := amount.Mul(decimal.NewFromInt(int64(book.Dollar))); units.IsInteger() && units.IsPositive() && units.BigInt().IsInt64() {
			return units.IntPart(), nil
		}
	}
	return 0, fmt.Errorf("%s is not an amount of dollars, such as 2500000", text.Quote(s))
}

// The slowest and the fastest that a test market's clock can run.
const SpeedMin, SpeedMax = 0.001, 1e6

// ParseSpeed reads the speed of a test market's clock.
func ParseSpeed(s string) (float64, error) {
	x, err := strconv.ParseFloat(s, 64)
	if err != nil || !(x >= SpeedMin && x <= SpeedMax) {
		return 0, fmt.Errorf("%s is not a number from 0.001 to 1000000", text.Quote(s))
	}
	return x, nil
}

func span(s string) (time.Duration, error) {
	d, err := time.ParseDuration(s)
	if err != nil || d < time.Millisecond || d > time.Minute {
		return 0, fmt.Errorf(`%s is not a time from "1ms" to "60s"`, text.Quote(s))
	}
	return d, nil
}

func zone(s string) (*time.Location, error) {
	location, err := time.LoadLocation(s)
	if err != nil || s == "" {
		return nil, fmt.Errorf("%s is not a time zone, such as %s", text.Quote(s), defaultZone)
	}
	return location, nil
}

func weekday(s string) (time.Weekday, error) {
	for day := range time.Saturday + 1 {
		if strings.EqualFold(s, day.String()) || strings.EqualFold(s, day.String()[:3]) {
			return day, nil
		}
	}
	return 0, fmt.Errorf("%s is not a day of the week", text.Quote(s))
}

// Address completes HOST:PORT, :PORT or PORT. A host that is left out is the loopback, never every interface.
func Address(s string) (string, error) {
	hostPort := s
	if !strings.Contains(s, ":") {
		hostPort = ":" + s
	}
	host, port, err := net.SplitHostPort(hostPort)
	if _, portErr := strconv.ParseUint(port, 10, 16); errors.Join(err, portErr) != nil || !isWord(hostPort, 260) {
		return "", fmt.Errorf("%s is not an address, such as 127.0.0.1:9001", text.Quote(s))
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return net.JoinHostPort(host, port), nil
}

// destination reads an address that is sent to, and so needs a real port.
func destination(s string) (string, error) {
	address, err := Address(s)
	if strings.HasSuffix(address, ":0") {
		return "", fmt.Errorf("%s needs a port other than 0", text.Quote(s))
	}
	return address, err
}

// webOrigin reads the origin of a page, and returns it as a browser sends it.
func webOrigin(s string) (string, error) {
	origin := strings.TrimSuffix(strings.ToLower(s), "/")
	u, err := url.Parse(origin)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || origin != u.Scheme+"://"+u.Host || u.Hostname() == "" || strings.Contains(origin, "*") {
		return "", fmt.Errorf("%s is not the origin of a page, such as https://example.com or http://localhost:5173", text.Quote(s))
	}
	usualPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return strings.TrimSuffix(origin, usualPort), nil
}
