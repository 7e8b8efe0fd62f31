package server

import (
	"os"
	"path/filepath"
	"testing"
)

// Each of these files holds one decimal number. It has no room for a version, so another form would need another name.
func TestTheSeedAndTheDaysToKeepAreReadAsTheyWereStored(t *testing.T) {
	c := testConfig(t, "")
	for name, text := range map[string]string{"freeze.seed": "18446744073709551615\n", "keep.days": "30\n"} {
		if err := os.WriteFile(filepath.Join(c.Data, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if seed, err := freezeSeed(c); seed != 1<<64-1 || err != nil {
		t.Errorf("the seed is %d, %v", seed, err)
	}
	s := &Server{config: c}
	if err := s.loadKeepDays(); err != nil || s.keepDays.Load() != 30 {
		t.Errorf("%d days are kept, %v", s.keepDays.Load(), err)
	}
}
