package server

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/lastcall/lastcall/internal/server/config"
)

// freezeSeed returns the secret from which each day's freeze instant is drawn (rule S4): the configured one, or else
// one that is kept in the data directory, so that partitions which start a day in different runs still agree.
func freezeSeed(c *config.Config) (uint64, error) {
	if c.Clock.Seeded {
		return c.Clock.Seed, nil
	}
	path := filepath.Join(c.Data, seedFile)
	text, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	if len(text) > 0 { // A crash may leave the file empty.
		seed, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64)
		if err != nil {
			return 0, fmt.Errorf("%s does not hold a number; delete it to have a new seed drawn", path)
		}
		return seed, nil
	}
	var random [8]byte
	rand.Read(random[:]) // It never fails.
	seed := binary.LittleEndian.Uint64(random[:])
	if err := os.MkdirAll(c.Data, 0o700); err != nil {
		return 0, err
	}
	return seed, os.WriteFile(path, fmt.Appendln(nil, seed), 0o600)
}
