package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/server/guard"
)

const (
	strangersMax   = 256      // connections that have not shown the token; above: one of them is closed
	requestMax     = 16 << 10 // bytes of a header or a body; above: refuse
	readTimeout    = 5 * time.Second
	commandTimeout = time.Minute
)

// Server answers on the admin listener.
type Server struct {
	exchange Exchange
	token    config.Secret
	log      *slog.Logger
	http     http.Server

	strangers guard.Lobby
	brake     guard.Brake
}

// connKey finds a request's connection in its context.
type connKey struct{}

// Serve starts to answer on a listener, which it then owns.
func Serve(l net.Listener, x Exchange, token config.Secret, log *slog.Logger) *Server {
	s := &Server{exchange: x, token: token, log: log}
	s.http = http.Server{
		Handler: s.routes(), MaxHeaderBytes: requestMax, ReadTimeout: readTimeout, WriteTimeout: commandTimeout + readTimeout,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			s.strangers.Enter(conn, strangersMax)
			return context.WithValue(ctx, connKey{}, conn)
		},
		ConnState: func(conn net.Conn, state http.ConnState) {
			if state == http.StateClosed {
				s.strangers.Leave(conn)
			}
		},
	}
	go s.http.Serve(l)
	return s
}

// Close gives answers under way a moment to leave, and then ends every connection. A hand-over needs that
// moment: its success is what stops the node's server.
func (s *Server) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), 250*time.Millisecond)
	defer cancel()
	if s.http.Shutdown(ctx) == nil {
		return nil
	}
	return s.http.Close()
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", metricsHandler(s.exchange))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if err := s.exchange.Health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		io.WriteString(w, "ok\n")
	})
	mux.Handle("GET /v1/status", s.withToken(func(w http.ResponseWriter, r *http.Request) {
		status, err := s.exchange.Status(r.Context())
		respond(w, status, err)
	}))
	mux.Handle("POST "+streamPath, s.withToken(s.streamAway))
	mux.Handle("GET "+backupPath, s.withToken(s.backup))
	handle[Halt](s, mux)
	handle[Resume](s, mux)
	handle[Eligible](s, mux)
	handle[Away](s, mux)
	handle[AddSymbol](s, mux)
	handle[Relist](s, mux)
	handle[Delist](s, mux)
	handle[CancelErroneous](s, mux)
	handle[BreakTrade](s, mux)
	handle[Disable](s, mux)
	handle[Enable](s, mux)
	handle[CancelOrders](s, mux)
	handle[Reload](s, mux)
	handle[Snapshot](s, mux)
	handle[KeepDays](s, mux)
	handle[Speed](s, mux)
	handle[Skip](s, mux)
	handle[HandOver](s, mux)
	handle[ReplaceNode](s, mux)
	return mux
}

func (s *Server) withToken(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if token, ok := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); !ok || !s.token.Matches(token) {
			s.log.Warn("admin request refused: wrong token", "from", r.RemoteAddr, "route", r.Pattern)
			s.brake.Hold(r.Context(), r.RemoteAddr, false) // The right token never waits: a halt may be urgent.
			w.Header().Set("WWW-Authenticate", "Bearer")
			w.Header().Set("Connection", "close") // or net/http would first wait for the end of a streamed body
			respond(w, nil, &Error{http.StatusUnauthorized, "unauthorized", "the admin token is missing or wrong"})
			return
		}
		s.strangers.Leave(r.Context().Value(connKey{}).(net.Conn))
		next(w, r)
	}
}

// handle serves a command, and logs it with its outcome.
func handle[C Command](s *Server, mux *http.ServeMux) {
	var zero C
	mux.Handle("POST /v1/"+zero.name(), s.withToken(func(w http.ResponseWriter, r *http.Request) {
		var command C
		decoder := json.NewDecoder(http.MaxBytesReader(w, r.Body, requestMax))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&command); err != nil && err != io.EOF {
			respond(w, nil, badRequest("the body is not this command's JSON object: %v", err))
			return
		}
		// Left in place, the read deadline would cancel the context of a slow command.
		http.NewResponseController(w).SetReadDeadline(time.Time{})
		ctx, cancel := context.WithTimeout(r.Context(), commandTimeout)
		defer cancel()
		result, err := command.run(ctx, s.exchange)
		s.log.Info("admin command", "command", command.name(), "terms", command, "from", r.RemoteAddr, "error", err)
		respond(w, result, err)
	}))
}

// Error is a refusal, as it goes over the wire.
type Error struct {
	Status  int    `json:"-"`
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message + " (" + e.Reason + ")" }

func badRequest(format string, args ...any) *Error {
	return &Error{http.StatusBadRequest, "bad_request", fmt.Sprintf(format, args...)}
}

// rejection returns the market's refusal as an error, or nil for none.
func rejection(reason book.Reason) error {
	if reason == 0 {
		return nil
	}
	return &Error{http.StatusUnprocessableEntity, reason.String(), reason.Message()}
}

// Refusal returns an error that a client is given under a code of its own.
func Refusal(code string, why error) error {
	return &Error{http.StatusUnprocessableEntity, code, why.Error()}
}

func errorOf(err error) *Error {
	if known, ok := errors.AsType[*Error](err); ok {
		return known
	}
	switch {
	case errors.Is(err, ErrUnknownUser):
		return &Error{http.StatusUnprocessableEntity, "unknown_user", err.Error()}
	case errors.Is(err, ErrBadFile):
		return &Error{http.StatusUnprocessableEntity, "bad_configuration", err.Error()}
	case errors.Is(err, ErrOldRules):
		return &Error{http.StatusUnprocessableEntity, "old_rules", err.Error()}
	case errors.Is(err, ErrNoCluster):
		return &Error{http.StatusUnprocessableEntity, "no_cluster", err.Error()}
	case errors.Is(err, ErrNotLeader):
		return &Error{http.StatusMisdirectedRequest, "not_leader", err.Error()}
	}
	return &Error{http.StatusServiceUnavailable, "failed", err.Error()}
}

func respond(w http.ResponseWriter, result any, err error) {
	w.Header().Set("Content-Type", "application/json")
	if err != nil {
		refusal := errorOf(err)
		w.WriteHeader(refusal.Status)
		result = refusal
	}
	json.NewEncoder(w).Encode(result)
}
