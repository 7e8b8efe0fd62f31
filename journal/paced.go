package journal

import (
	"io"

	"github.com/lastcall/lastcall/internal/sys/background"
)

// readSlice is how much is read, or decompressed, between two chances to rest.
const readSlice = 16 << 10

// pacedFS reads files in slices, for work in the background.
type pacedFS struct {
	FS
	pacer *background.Pacer
}

func (fs pacedFS) Open(path string) (io.ReadCloser, int64, error) {
	f, size, err := fs.FS.Open(path)
	if err != nil {
		return nil, 0, err
	}
	return pacedReader{f, fs.pacer}, size, nil
}

type pacedReader struct {
	io.ReadCloser
	pacer *background.Pacer
}

func (r pacedReader) Read(p []byte) (int, error) {
	r.pacer.Breathe()
	return r.ReadCloser.Read(p[:min(len(p), readSlice)])
}

// steadyWriter writes a file from its start, and sends it on to the disk as it goes. A sync at the end would
// otherwise have all of it to write at once, and hold up the journal's commits for that long.
type steadyWriter struct {
	file          File
	written, sent int
}

func (w *steadyWriter) Write(p []byte) (int, error) {
	n, err := w.file.WriteAt(p, int64(w.written))
	w.written += n
	if file, ok := w.file.(pager); ok && w.written-w.sent >= diskSlice {
		end := w.written / diskSlice * diskSlice
		file.writeBack(w.sent, end)
		w.sent = end
	}
	return n, err
}
