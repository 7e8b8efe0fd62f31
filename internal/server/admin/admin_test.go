package admin_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/server/admin"
	"github.com/lastcall/lastcall/internal/server/config"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

const token = "open-sesame"

func start(t *testing.T) (*testmarket.Market, admin.Client) {
	c := testmarket.Config(t)
	c.Admin.Token = config.NewSecret(token)
	m := testmarket.Start(t, c)
	return m, admin.Client{Addresses: []string{m.Listen().Admin}, Token: c.Admin.Token}
}

func request(t *testing.T, m *testmarket.Market, route, authorization, body string) (int, string) {
	t.Helper()
	method, path, _ := strings.Cut(route, " ")
	r, err := http.NewRequest(method, "http://"+m.Listen().Admin+path, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	r.Header.Set("Authorization", authorization)
	r.Close = true
	response, err := new(http.Transport).RoundTrip(r)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(answer)
}

func TestEveryCommandNeedsTheToken(t *testing.T) {
	m, _ := start(t)
	routes := []string{"GET /v1/status", "GET /v1/backup"}
	for name := range strings.FieldsSeq("halt resume eligible away stream-away add-symbol disable enable cancel-orders snapshot keep-days hand-over replace-node") {
		routes = append(routes, "POST /v1/"+name)
	}
	var guesses sync.WaitGroup // Each refusal is slow.
	start := time.Now()
	for _, route := range routes {
		for _, wrong := range []string{"", "Bearer ", "Bearer OPEN-SESAME", token} {
			guesses.Go(func() {
				if status, _ := request(t, m, route, wrong, `{"sym":"ABC"}`); status != http.StatusUnauthorized {
					t.Errorf("%s with %q: status %d", route, wrong, status)
				}
			})
		}
	}
	guesses.Wait()
	if took := time.Since(start); took < time.Second {
		t.Errorf("the guesses took only %s", took)
	}
	if log := strings.ToLower(m.Log()); strings.Contains(log, "sesame") || strings.Contains(log, "admin command") {
		t.Error(log)
	}
}

func TestStrangersCannotCrowdOutTheOperator(t *testing.T) {
	m, client := start(t)
	quotes, writer := io.Pipe()
	streamed := make(chan error)
	go func() {
		_, err := client.StreamAway(t.Context(), quotes, func(int, *admin.Error) {})
		streamed <- err
	}()
	fmt.Fprintln(writer, "away sym=ABC bid=9.98")
	testmarket.Await(t, "the quote", func() bool {
		status, err := m.Status(t.Context())
		return err == nil && status.Symbols[0].AwayBid == "9.98"
	})
	for i := range 600 {
		conn, err := net.Dial("tcp", m.Listen().Admin)
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		io.WriteString(conn, []string{"", "GET /healthz HTTP/1.1\r\nHost: x\r\n\r\n", "GET /hea"}[i%3])
	}
	if status, answer := request(t, m, "POST /v1/halt", "Bearer "+token, `{"sym":"ABC"}`); status != http.StatusOK {
		t.Errorf("halt: %d %s", status, answer)
	}
	writer.Close()
	if err := <-streamed; err != nil {
		t.Error("the operator's older connection was closed:", err)
	}
}

func TestAnswers(t *testing.T) {
	m, _ := start(t)
	for _, test := range []struct {
		command, body string
		status        int
		want          string
	}{
		{"halt", `{"sym":"ABC"}`, 200, `{}`},
		{"halt", `{"sym":"ABC"}`, 422, `"reason":"already_halted"`},
		{"halt", `{"sym":"NOPE"}`, 422, `"reason":"unknown_symbol"`},
		{"halt", `{"symbol":"ABC"}`, 400, `unknown field`},
		{"halt", `{"sym":"` + strings.Repeat("A", 20_000) + `"}`, 400, `too large`},
		{"eligible", `{"sym":"ABC"}`, 400, `give moc as`},
		{"away", `{"sym":"ABC","bid":"cheap"}`, 400, `is not a number`},
		{"away", `{"sym":"ABC","bid":"9.991"}`, 422, `off_tick`},
		{"add-symbol", `{"sym":"ABC","prev_close":"1"}`, 422, `duplicate_symbol`},
		{"add-symbol", `{"sym":"TOO LONG A NAME","prev_close":"1"}`, 422, `bad_symbol_name`},
		{"disable", `{"user":"EVE"}`, 422, `unknown_user`},
		{"disable", `{"user":"bob"}`, 200, `{"cancelled":0}`},
		{"snapshot", ``, 200, `{"sequence":`},
		{"hand-over", ``, 422, `no_cluster`},
		{"replace-node", `{"node":1,"peer":"nowhere"}`, 400, `is not an address`},
	} {
		if status, answer := request(t, m, "POST /v1/"+test.command, "Bearer "+token, test.body); status != test.status || !strings.Contains(answer, test.want) {
			t.Errorf("%s %.40s: %d %s", test.command, test.body, status, answer)
		}
	}
}

func TestQuotesApplyAsTheyArriveAndABadOneEndsNothing(t *testing.T) {
	m, client := start(t)
	quotes, writer := io.Pipe()
	refusals, done := make(chan string, 10), make(chan string)
	go func() {
		totals, err := client.StreamAway(t.Context(), quotes, func(line int, err *admin.Error) { refusals <- fmt.Sprint(line, " ", err.Reason) })
		done <- fmt.Sprint(totals, err)
	}()
	bidIs := func(want string) func() bool {
		return func() bool {
			status, err := m.Status(t.Context())
			return err == nil && status.Symbols[0].AwayBid == want
		}
	}
	fmt.Fprintln(writer, "away sym=ABC bid=9.98 ask=10.02")
	testmarket.Await(t, "the first quote", bidIs("9.98"))
	fmt.Fprint(writer, "away sym=ABC bid=9.981\nhalt sym=ABC\naway sym=NOPE bid=1\nawy\naway sym=ABC bid=9.99\n")
	for _, want := range []string{"2 off_tick", "3 bad_request", "4 unknown_symbol", "5 bad_request"} {
		if got := <-refusals; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	testmarket.Await(t, "the last quote", bidIs("9.99"))
	writer.Close()
	if got := <-done; got != "{2 4} <nil>" {
		t.Error(got)
	}
}

func TestTheClientPassesOverAFrozenNodeAndAFollowerButNotAFailure(t *testing.T) {
	_, client := start(t)
	node := func(status int, reason string) string {
		s := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			w.WriteHeader(status)
			fmt.Fprintf(w, `{"reason":%q}`, reason)
		}))
		t.Cleanup(s.Close)
		return s.Listener.Addr().String()
	}
	leader := client.Addresses[0]
	client.Addresses = []string{node(http.StatusServiceUnavailable, "failed"), leader}
	if _, err := client.Do(t.Context(), admin.Halt{Symbol: "ABC"}); !errors.As(err, new(*admin.Error)) {
		t.Errorf("a command that may have been carried out was sent again: %v", err)
	}
	frozen := testmarket.Relay(t, leader, func([]byte, bool) ([]byte, bool) { return nil, false })
	client.Addresses = []string{frozen, node(http.StatusMisdirectedRequest, "not_leader"), leader}
	if _, err := client.Do(t.Context(), admin.Halt{Symbol: "ABC"}); err != nil {
		t.Error(err)
	}
}

func TestMetricsAndHealthNeedNoToken(t *testing.T) {
	m, _ := start(t)
	if status, answer := request(t, m, "GET /healthz", "", ""); status != 200 || answer != "ok\n" {
		t.Errorf("%d %s", status, answer)
	}
	_, metrics := request(t, m, "GET /metrics", "", "")
	for _, want := range []string{
		`# TYPE lastcall_logins_total counter`, `# TYPE lastcall_leader gauge\nlastcall_leader 1`, `go_gc_duration_seconds`,
		`lastcall_stage_records_total\{partition="",stage="journal"\} [1-9]`,
		`lastcall_stage_latency_seconds_bucket\{partition="",stage="release",le="2.5e-07"\} \d`,
		`lastcall_longest_step_seconds \d`, `lastcall_wire_to_wire_seconds\{quantile="0.99"\} NaN`,
	} {
		if !regexp.MustCompile(want).MatchString(metrics) {
			t.Errorf("no %s in\n%s", want, metrics)
		}
	}
}

func TestAGeneratedTokenIsPrivateAndLasts(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, admin.TokenFile)
	first, err := admin.Token(config.Secret{}, dir)
	second, _ := admin.Token(config.Secret{}, dir)
	other, _ := admin.Token(config.Secret{}, t.TempDir())
	info, _ := os.Stat(path)
	if err != nil || !first.Matches(second.Reveal()) || first.Matches(other.Reveal()) || info.Mode().Perm() != 0o600 {
		t.Fatal(err, info)
	}
	if err := os.Chmod(path, 0o644); err != nil {
		t.Fatal(err)
	}
	if _, err := admin.Token(config.Secret{}, dir); err == nil {
		t.Error("a token that others can read was taken")
	}
}

func TestKeepDaysNeedsItsNumber(t *testing.T) {
	m, client := start(t)
	for body, want := range map[string]int{`{"days": 30}`: 200, `{}`: 400, `{"days": -1}`: 400, `{"days": 1e9}`: 400} {
		if status, answer := request(t, m, "POST /v1/keep-days", "Bearer "+token, body); status != want {
			t.Errorf("%s: %d %s", body, status, answer)
		}
	}
	if status, err := client.Status(t.Context()); err != nil || status.KeepDays != 30 {
		t.Errorf("the status has %d days: %v", status.KeepDays, err)
	}
}
