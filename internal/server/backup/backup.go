// Package backup writes and reads the file that holds a copy of a data directory.
//
// It is a plain tar archive. Its first entry, VERSION, says "lastcall backup 1". Its last, SHA256SUMS, lists all the
// others as sha256sum does, so an archive that was changed or cut short is never taken for a whole one.
package backup

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"
	"time"

	"github.com/lastcall/lastcall/internal/sys/background"
)

const (
	versionName = "VERSION"
	sumsName    = "SHA256SUMS"
	magic       = "lastcall backup "
	version     = "1"

	// sliceSize takes a few microseconds to hash and to send.
	sliceSize = 8 << 10
)

// Visitor is given the files of a data directory. A name is a path within it, with forward slashes.
type Visitor func(name string, size int64, contents io.Reader) error

// Write writes an archive of the files that a function gives to its visitor. It paces itself as background work.
func Write(out io.Writer, files func(Visitor) error) error {
	w := writer{archive: tar.NewWriter(out), taken: time.Now()}
	if err := w.addText(versionName, magic+version+"\n"); err != nil {
		return err
	}
	if err := files(w.add); err != nil {
		return err
	}
	if err := w.addText(sumsName, string(w.sums)); err != nil {
		return err
	}
	return w.archive.Close()
}

type writer struct {
	archive *tar.Writer
	taken   time.Time
	sums    []byte
	pacer   background.Pacer
	slice   [sliceSize]byte
}

func (w *writer) addText(name, text string) error {
	return w.add(name, int64(len(text)), strings.NewReader(text))
}

func (w *writer) add(name string, size int64, contents io.Reader) error {
	if err := w.archive.WriteHeader(&tar.Header{Name: name, Size: size, Mode: 0o600, ModTime: w.taken}); err != nil {
		return err
	}
	sum := sha256.New()
	for size > 0 {
		slice := w.slice[:min(size, sliceSize)]
		if _, err := io.ReadFull(contents, slice); err != nil {
			return fmt.Errorf("read %s: %w", name, err)
		}
		if _, err := w.archive.Write(slice); err != nil {
			return err
		}
		sum.Write(slice)
		size -= int64(len(slice))
		w.pacer.Breathe()
	}
	w.sums = appendSum(w.sums, sum.Sum(nil), name)
	return nil
}

func appendSum(sums, sum []byte, name string) []byte { return fmt.Appendf(sums, "%x  %s\n", sum, name) }

// Read gives visit the files of an archive. They can be trusted only once it has returned nil.
func Read(in io.Reader, visit Visitor) error {
	archive := tar.NewReader(in)
	sums, err := readVersion(archive)
	for err == nil {
		var header *tar.Header
		header, err = archive.Next()
		if err != nil {
			break
		}
		if header.Name == sumsName {
			return checkSums(archive, sums)
		}
		if header.Typeflag != tar.TypeReg || !fs.ValidPath(header.Name) {
			return fmt.Errorf("the backup holds %.80q, which is no file of a data directory", header.Name)
		}
		sum := sha256.New()
		err = visit(header.Name, header.Size, io.TeeReader(archive, sum))
		if err == nil {
			_, err = io.Copy(sum, archive) // What the visitor has left.
		}
		sums = appendSum(sums, sum.Sum(nil), header.Name)
	}
	switch {
	case err == io.EOF, errors.Is(err, io.ErrUnexpectedEOF):
		return errCutShort
	case errors.Is(err, tar.ErrHeader):
		return fmt.Errorf("the backup is damaged: %w", err)
	}
	return err
}

var errCutShort = errors.New("the backup is cut short")

// readVersion reads the first entry, and returns its line in the list of sums.
func readVersion(archive *tar.Reader) ([]byte, error) {
	header, err := archive.Next()
	text, _ := io.ReadAll(io.LimitReader(archive, 64)) // A failure leaves a text that is refused below.
	found, isOurs := strings.CutPrefix(strings.TrimSpace(string(text)), magic)
	switch {
	case err != nil || header.Name != versionName || !isOurs:
		return nil, errors.New("this is not a backup as lastcall admin backup writes it; if it was compressed, expand it first")
	case found != version:
		return nil, fmt.Errorf("the backup has version %q, and this program reads %s", found, version)
	}
	sum := sha256.Sum256(text)
	return appendSum(nil, sum[:], versionName), nil
}

func checkSums(archive io.Reader, found []byte) error {
	listed, err := io.ReadAll(io.LimitReader(archive, int64(len(found))+1))
	if err != nil {
		return errCutShort
	}
	for line := range bytes.Lines(found) {
		rest, matches := bytes.CutPrefix(listed, line)
		if !matches {
			_, name, _ := strings.Cut(strings.TrimSpace(string(line)), "  ")
			return fmt.Errorf("the backup is damaged: %.80q does not match its checksum", name)
		}
		listed = rest
	}
	if len(listed) > 0 {
		return errors.New("the backup is damaged: it lacks a file that it lists")
	}
	return nil
}
