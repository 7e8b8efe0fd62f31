package admin

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"time"

	"github.com/lastcall/lastcall/internal/server/config"
)

// Client sends commands to a server, or to whichever of a cluster's nodes leads.
type Client struct {
	Addresses []string
	Token     config.Secret
}

const wakeTimeout = 2 * time.Second

// The transport uses no proxy and follows no redirect: the token goes to the named address alone.
var transport = &http.Transport{DialContext: (&net.Dialer{Timeout: wakeTimeout}).DialContext, DisableKeepAlives: true}

// Status asks the first server that answers.
func (c Client) Status(ctx context.Context) (status Status, err error) {
	_, err = c.call(ctx, http.MethodGet, "/v1/status", nil, &status)
	return status, err
}

// Do carries out a command. A refusal is an *Error.
func (c Client) Do(ctx context.Context, command Command) (result Result, err error) {
	body, err := json.Marshal(command)
	if err == nil {
		_, err = c.call(ctx, http.MethodPost, "/v1/"+command.name(), body, &result)
	}
	return result, err
}

// Reload has every server reload, since each node of a cluster reads a file of its own. It goes on after a failure.
func (c Client) Reload(ctx context.Context) (all Result, err error) {
	if len(c.Addresses) == 1 {
		return c.Do(ctx, Reload{})
	}
	var failures []error
	for _, address := range c.Addresses {
		result, err := Client{[]string{address}, c.Token}.Do(ctx, Reload{})
		if err != nil {
			failures = append(failures, fmt.Errorf("%s did not reload: %w", address, err))
		}
		all.Notice = cmp.Or(all.Notice, result.Notice)
	}
	return all, errors.Join(failures...)
}

// StreamAway sends away lines as it reads them, and reports each that is refused.
func (c Client) StreamAway(ctx context.Context, quotes io.Reader, refused func(line int, err *Error)) (StreamTotals, error) {
	// A stream cannot be sent twice, so an empty one finds the leader.
	leader, err := c.call(ctx, http.MethodPost, streamPath, nil, &StreamReport{})
	if err != nil {
		return StreamTotals{}, err
	}
	answer, err := c.send(ctx, leader, http.MethodPost, streamPath, io.NopCloser(quotes))
	if err != nil {
		return StreamTotals{}, err
	}
	defer answer.Close()
	for decoder := json.NewDecoder(answer); ; {
		var report StreamReport
		switch err := decoder.Decode(&report); {
		case err != nil:
			return StreamTotals{}, fmt.Errorf("the stream to %s broke off: %w", leader, err)
		case report.StreamTotals != nil:
			return *report.StreamTotals, nil
		case report.Error == nil:
		case report.Line == 0:
			return StreamTotals{}, report.Error
		default:
			refused(report.Line, report.Error)
		}
	}
}

// call goes on to the next address only when it knows that the last did nothing, and returns the one that answered.
func (c Client) call(ctx context.Context, method, path string, body []byte, result any) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout+readTimeout)
	defer cancel()
	var failures []error
	for _, address := range c.Addresses {
		if len(c.Addresses) > 1 && !c.isAwake(ctx, address) {
			failures = append(failures, fmt.Errorf("%s does not answer", address))
			continue
		}
		answer, err := c.send(ctx, address, method, path, bytes.NewReader(body))
		if err == nil {
			defer answer.Close()
			return address, json.NewDecoder(answer).Decode(result)
		}
		if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Status != http.StatusMisdirectedRequest {
			return address, err
		}
		failures = append(failures, fmt.Errorf("%s: %w", address, err))
	}
	return "", errors.Join(failures...)
}

// isAwake keeps a command from a node that is down or frozen. A frozen one would take it, and act on it when it woke.
func (c Client) isAwake(ctx context.Context, address string) bool {
	ctx, cancel := context.WithTimeout(ctx, wakeTimeout)
	defer cancel()
	answer, err := c.send(ctx, address, http.MethodGet, "/healthz", nil)
	if err == nil {
		answer.Close()
	}
	return err == nil || errors.As(err, new(*Error))
}

func (c Client) send(ctx context.Context, address, method, path string, body io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, method, "http://"+address+path, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.Token.Reveal())
	response, err := transport.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	refusal := &Error{Status: response.StatusCode}
	if json.NewDecoder(io.LimitReader(response.Body, requestMax)).Decode(refusal) != nil || refusal.Reason == "" {
		refusal.Reason, refusal.Message = "unexpected_answer", fmt.Sprintf("%s answered HTTP %d: is it the admin address?", address, response.StatusCode)
	}
	return nil, refusal
}
