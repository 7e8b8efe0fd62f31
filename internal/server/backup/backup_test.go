package backup

import (
	"bytes"
	"io"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

var sample = map[string]string{"journal/00000001.seg": "records", "streams/20261223/feed.bin": strings.Repeat("message", 80), "keep.days": ""}

func written(t *testing.T, files map[string]string) []byte {
	var archive bytes.Buffer
	err := Write(&archive, func(visit Visitor) error {
		for _, name := range slices.Sorted(maps.Keys(files)) {
			if err := visit(name, int64(len(files[name])), strings.NewReader(files[name])); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return archive.Bytes()
}

func read(archive []byte) (map[string]string, error) {
	files := map[string]string{}
	return files, Read(bytes.NewReader(archive), func(name string, _ int64, contents io.Reader) error {
		text, err := io.ReadAll(contents)
		files[name] = string(text)
		return err
	})
}

func TestVersion1IsRead(t *testing.T) {
	golden, err := os.ReadFile("testdata/backup-v1.tar")
	if err != nil {
		t.Fatal(err)
	}
	if files, err := read(golden); err != nil || !maps.Equal(files, sample) {
		t.Errorf("got %q: %v", files, err)
	}
}

func TestNoChangedOrShortArchiveGivesOtherFiles(t *testing.T) {
	archive := written(t, sample)
	if _, err := read(archive); err != nil {
		t.Fatal(err)
	}
	for at := range archive {
		flipped := slices.Clone(archive)
		flipped[at] ^= 1 << (at % 8)
		for _, spoiled := range [][]byte{flipped, archive[:at]} {
			if files, err := read(spoiled); err == nil && !maps.Equal(files, sample) {
				t.Fatalf("a change at byte %d gives %q", at, files)
			}
		}
	}
}

func TestWhatIsRefused(t *testing.T) {
	for want, archive := range map[string][]byte{
		"not a backup":                []byte("buy id=B1"),
		`version "2"`:                 bytes.Replace(written(t, sample), []byte("backup 1"), []byte("backup 2"), 1),
		"no file of a data directory": written(t, map[string]string{"journal/../../outside": "x"}),
		`"journal/00000001.seg" does`: bytes.Replace(written(t, sample), []byte("records"), []byte("recordz"), 1),
	} {
		if _, err := read(archive); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
