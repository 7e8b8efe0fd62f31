package web

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/internal/format/text"
	"github.com/lastcall/lastcall/internal/format/value"
)

// request is a client's message: a flat JSON object, whose values are kept as they were written. A price therefore
// never passes through a float.
type request struct {
	op    string
	pairs []script.Pair
}

var errNotObject = errors.New(`a request is one JSON object, such as {"op":"subscribe","sym":"ABC"}`)

// parseRequest returns what it has read so far along with any error, so that the answer can name the request.
func parseRequest(message []byte) (r request, err error) {
	if !utf8.Valid(message) {
		return r, errors.New("the request is not UTF-8")
	}
	var syntax *json.SyntaxError
	if errors.As(json.Unmarshal(message, new(json.RawMessage)), &syntax) {
		return r, fmt.Errorf("the request is not JSON at byte %d: %w", syntax.Offset, syntax)
	}
	// The syntax is sound, so no token can fail.
	tokens := json.NewDecoder(bytes.NewReader(message))
	tokens.UseNumber()
	if first, _ := tokens.Token(); first != json.Delim('{') {
		return r, errNotObject
	}
	seen := map[string]bool{}
	for tokens.More() {
		name, _ := tokens.Token()
		content, _ := tokens.Token()
		key := name.(string)
		_, nested := content.(json.Delim)
		switch {
		case seen[key]:
			return r, fmt.Errorf("%s is given twice", text.Quote(key))
		case nested:
			return r, fmt.Errorf("%s must be a string, a number, true or false", text.Quote(key))
		case content == nil:
		case key == "op":
			r.op = fmt.Sprint(content)
		default:
			r.pairs = append(r.pairs, script.Pair{Key: key, Value: fmt.Sprint(content)})
		}
		seen[key] = true
	}
	if r.op == "" {
		return r, errors.New(`the request needs an "op"`)
	}
	return r, nil
}

// get returns the value of a key, which is empty if it was left out.
func (r request) get(key string) string {
	for _, p := range r.pairs {
		if p.Key == key {
			return p.Value
		}
	}
	return ""
}

// number returns the value of a key, which is zero if it was left out.
func (r request) number(key string) (uint64, error) {
	if r.get(key) == "" {
		return 0, nil
	}
	n, err := strconv.ParseUint(r.get(key), 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s: %s is not a whole number from 0 up", key, text.Quote(r.get(key)))
	}
	return n, nil
}

// only refuses any other key, which is most likely one of these misspelt.
func (r request) only(keys ...string) error {
	for _, p := range r.pairs {
		if len(keys) == 0 {
			return fmt.Errorf("%s takes no keys", r.op)
		}
		if !slices.Contains(keys, p.Key) {
			return value.Unknown("key", p.Key, keys)
		}
	}
	return nil
}
