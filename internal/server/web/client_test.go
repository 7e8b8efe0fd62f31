package web

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/coder/websocket"
)

func TestNothingIsSentAfterTheEnd(t *testing.T) {
	life, end := context.WithCancelCause(t.Context())
	end(nil)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		socket, err := websocket.Accept(w, r, nil)
		if err != nil {
			t.Error(err)
			return
		}
		defer socket.CloseNow()
		c := &client{server: &Server{options: Options{Patience: time.Hour}}, socket: socket, life: life, end: end}
		c.send(sessionEvent{Event: "logout"})
	}))
	defer server.Close()
	for range 50 { // The socket takes such a message only now and then.
		socket, _, err := websocket.Dial(t.Context(), server.URL, nil)
		if err != nil {
			t.Fatal(err)
		}
		_, message, err := socket.Read(t.Context())
		socket.CloseNow()
		if err == nil {
			t.Fatalf("the client was sent %s", message)
		}
	}
}
