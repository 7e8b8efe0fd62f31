package admin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/lastcall/lastcall/book"
	"github.com/lastcall/lastcall/internal/format/script"
	"github.com/lastcall/lastcall/market"
)

const (
	streamPath = "/v1/stream-away"
	// Quotes that arrive while a batch is being made durable form the next one, up to this many.
	quoteBatchMax = 1024
)

// StreamReport is one line of the answer to a stream of quotes: a refusal, or at the end the totals.
// A refusal with no Line has ended the stream.
type StreamReport struct {
	Line int `json:"line,omitempty"`
	*Error
	*StreamTotals
}

// StreamTotals counts the quotes of a stream.
type StreamTotals struct {
	Applied int `json:"applied"`
	Refused int `json:"refused"`
}

type quoteLine struct {
	line    int
	command market.Command
	err     error
}

// streamAway applies the away lines of a request body as they arrive. A bad line is reported, and the stream goes on.
func (s *Server) streamAway(w http.ResponseWriter, r *http.Request) {
	control := http.NewResponseController(w)
	control.EnableFullDuplex()
	control.SetReadDeadline(time.Time{})
	w.Header().Set("Connection", "close")
	if _, err := s.exchange.Submit(r.Context(), market.Command{Kind: market.Tick}); err != nil {
		respond(w, nil, err) // A follower says so before any quote is spent on it.
		return
	}
	lines := make(chan quoteLine, quoteBatchMax)
	go s.readQuotes(r.Body, lines)
	defer func() {
		control.SetReadDeadline(time.Now())
		for range lines { // The body must not be read once the handler has returned.
		}
	}()
	w.Header().Set("Content-Type", "application/x-ndjson")
	report := func(line StreamReport) {
		control.SetWriteDeadline(time.Now().Add(readTimeout))
		json.NewEncoder(w).Encode(line)
		control.Flush()
	}

	var totals StreamTotals
	for first := range lines {
		batch := []quoteLine{first}
		for range len(lines) {
			batch = append(batch, <-lines)
		}
		if err := s.applyQuotes(r.Context(), batch); err != nil {
			report(StreamReport{Error: errorOf(err)})
			return
		}
		for _, quote := range batch {
			if quote.err == nil {
				totals.Applied++
				continue
			}
			totals.Refused++
			report(StreamReport{Line: quote.line, Error: errorOf(quote.err)})
		}
	}
	s.log.Info("stream of away quotes ended", "from", r.RemoteAddr, "applied", totals.Applied, "refused", totals.Refused)
	report(StreamReport{StreamTotals: &totals})
}

func (s *Server) readQuotes(body io.Reader, lines chan<- quoteLine) {
	defer close(lines)
	reader := script.NewReader(body, script.Options{Name: "quotes", Client: true})
	for previous := io.EOF; ; {
		c, err := reader.Next()
		if err == io.EOF || err != nil && err == previous { // The reader repeats an error that it cannot get past.
			return
		}
		previous = err
		quote := quoteLine{line: reader.Line()}
		switch {
		case err != nil:
			quote.err = badRequest("%v", cmp.Or(errors.Unwrap(err), err))
		case c.Kind != market.Away:
			quote.err = badRequest("a stream of quotes takes only away lines")
		default:
			symbol, listed := s.exchange.Symbol(reader.Names().Symbol(c.Symbol))
			quote.command = market.SetAway(0, symbol, c.Quote())
			if !listed {
				quote.err = rejection(book.UnknownSymbol)
			}
		}
		lines <- quote
	}
}

// applyQuotes submits the readable quotes of a batch, and notes the market's refusals in it.
func (s *Server) applyQuotes(ctx context.Context, batch []quoteLine) error {
	var commands []market.Command
	for _, quote := range batch {
		if quote.err == nil {
			commands = append(commands, quote.command)
		}
	}
	if len(commands) == 0 {
		return nil
	}
	reasons, err := s.exchange.Submit(ctx, commands...)
	if err != nil {
		return err
	}
	for i := range batch {
		if batch[i].err == nil {
			batch[i].err, reasons = rejection(reasons[0]), reasons[1:]
		}
	}
	return nil
}
