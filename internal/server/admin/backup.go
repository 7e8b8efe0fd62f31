package admin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"
)

const backupPath = "/v1/backup"

// backup sends the archive as it is made. A failure on the way breaks the connection, so no client takes the part
// that it has for the whole.
func (s *Server) backup(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	control.SetReadDeadline(time.Time{})
	w.Header().Set("Content-Type", "application/x-tar")
	err := s.exchange.Backup(r.Context(), patientWriter{w, control})
	s.log.Info("admin command", "command", "backup", "from", r.RemoteAddr, "error", err)
	if err != nil {
		control.Flush()
		panic(http.ErrAbortHandler)
	}
}

// patientWriter gives up on a client that takes nothing for a minute, however long the whole answer takes.
type patientWriter struct {
	out     io.Writer
	control *http.ResponseController
}

func (w patientWriter) Write(p []byte) (int, error) {
	w.control.SetWriteDeadline(time.Now().Add(commandTimeout))
	return w.out.Write(p)
}

// Backup returns the archive from the first server that answers. The caller closes it.
func (c Client) Backup(ctx context.Context) (io.ReadCloser, error) {
	var failures []error
	for _, address := range c.Addresses {
		if len(c.Addresses) == 1 || c.isAwake(ctx, address) {
			return c.send(ctx, address, http.MethodGet, backupPath, nil)
		}
		failures = append(failures, fmt.Errorf("%s does not answer", address))
	}
	return nil, errors.Join(failures...)
}
