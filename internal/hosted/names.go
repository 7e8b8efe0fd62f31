package hosted

import "fmt"

// EventKinds names the kinds of event that package market adds to those of package book. Market fills it when it is
// initialised.
var EventKinds = map[uint8]string{}

// Name returns the name of a value, given those of all values from zero. One that has none reads as "book.Side(7)".
func Name[T ~uint8](value T, names ...string) string {
	if int(value) < len(names) && names[value] != "" {
		return names[value]
	}
	return fmt.Sprintf("%T(%d)", value, value)
}
