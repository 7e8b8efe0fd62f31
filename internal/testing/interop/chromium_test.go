package interop

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/lastcall/lastcall/internal/testing/testenv"
	"github.com/lastcall/lastcall/internal/testing/testmarket"
)

// browser is one tab of a headless Chromium, driven by the DevTools protocol over a pair of pipes.
type browser struct {
	t        *testing.T
	commands *os.File
	replies  *os.File
	reader   *bufio.Reader
	tab      string
	calls    int
}

type params map[string]any

func startBrowser(t *testing.T) *browser {
	program := testenv.Peer(t, "chromium")
	profile, err := os.MkdirTemp("", "lastcall-chromium")
	check(t, err)
	t.Cleanup(func() { os.RemoveAll(profile) })
	chromium := exec.Command(program, "--headless", "--remote-debugging-pipe", "--user-data-dir="+profile,
		"--disable-gpu", "--disable-quic", "--disable-dev-shm-usage", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	if os.Geteuid() == 0 {
		chromium.Args = append(chromium.Args, "--no-sandbox") // It does not start as root otherwise.
	}
	theirInput, commands, err := os.Pipe()
	check(t, err)
	replies, theirOutput, err := os.Pipe()
	check(t, err)
	chromium.ExtraFiles, chromium.SysProcAttr = []*os.File{theirInput, theirOutput}, &syscall.SysProcAttr{Setpgid: true}
	check(t, chromium.Start())
	theirInput.Close()
	theirOutput.Close()
	t.Cleanup(func() {
		syscall.Kill(-chromium.Process.Pid, syscall.SIGKILL) // with the processes that it has started
		chromium.Wait()
		commands.Close()
		replies.Close()
	})

	b := &browser{t: t, commands: commands, replies: replies, reader: bufio.NewReader(replies)}
	target := b.call("Target.createTarget", params{"url": "about:blank"})["targetId"]
	b.tab = b.call("Target.attachToTarget", params{"targetId": target, "flatten": true})["sessionId"].(string)
	b.call("Runtime.enable", params{})
	b.call("Log.enable", params{})
	return b
}

// call sends a command and returns its result. An exception in the page, or a breach of its policy, fails the test.
func (b *browser) call(method string, p params) map[string]any {
	b.t.Helper()
	b.calls++
	command := params{"id": b.calls, "method": method, "params": p}
	if b.tab != "" {
		command["sessionId"] = b.tab
	}
	encoded, err := json.Marshal(command)
	check(b.t, err)
	_, err = b.commands.Write(append(encoded, 0))
	check(b.t, err)
	check(b.t, b.replies.SetReadDeadline(time.Now().Add(3*testmarket.Patience)))
	for {
		message, err := b.reader.ReadString(0)
		check(b.t, err)
		var reply struct {
			ID            int
			Method        string
			Result, Error map[string]any
		}
		check(b.t, json.Unmarshal([]byte(strings.TrimSuffix(message, "\x00")), &reply))
		breach := reply.Method == "Log.entryAdded" && strings.Contains(message, `"source":"security"`)
		if reply.Error != nil || reply.Method == "Runtime.exceptionThrown" || breach {
			b.t.Fatal(message)
		}
		if reply.ID == b.calls {
			return reply.Result
		}
	}
}

// evaluate returns the value of a JavaScript expression, or nil if it throws.
func (b *browser) evaluate(format string, arguments ...any) any {
	b.t.Helper()
	reply := b.call("Runtime.evaluate", params{"expression": fmt.Sprintf(format, arguments...), "returnByValue": true})
	return reply["result"].(map[string]any)["value"]
}

// await waits until an element is visible and its text holds another, in which any white space is one space.
func (b *browser) await(selector, want string) {
	b.t.Helper()
	for deadline := time.Now().Add(testmarket.Patience); ; time.Sleep(20 * time.Millisecond) {
		text, visible := b.evaluate(`(e => e.checkVisibility() && e.innerText)(document.querySelector(%q))`, selector).(string)
		if visible && strings.Contains(strings.Join(strings.Fields(text), " "), want) {
			return
		}
		if time.Now().After(deadline) {
			b.t.Fatalf("%s has %q, not %q, in the page\n%v", selector, text, want, b.evaluate("document.body.innerText"))
		}
	}
}

// click uses the mouse, so that it misses an element that is hidden or covered.
func (b *browser) click(selector string) {
	b.t.Helper()
	b.await(selector, "")
	box := b.evaluate(`(e => (e.scrollIntoView({block: 'center'}), e.getBoundingClientRect().toJSON()))(document.querySelector(%q))`, selector).(map[string]any)
	x, y := box["x"].(float64)+box["width"].(float64)/2, box["y"].(float64)+box["height"].(float64)/2
	for _, action := range []string{"mousePressed", "mouseReleased"} {
		b.call("Input.dispatchMouseEvent", params{"type": action, "x": x, "y": y, "button": "left", "clickCount": 1})
	}
}

// fill types over what a field holds.
func (b *browser) fill(name, text string) {
	b.t.Helper()
	b.click("[name=" + name + "]")
	b.evaluate("document.activeElement.select()")
	b.call("Input.insertText", params{"text": text})
}

func (b *browser) choose(name, option string) {
	b.t.Helper()
	b.evaluate(`(e => (e.value = %q, e.dispatchEvent(new Event('input', {bubbles: true}))))(document.querySelector('[name=%s]'))`, option, name)
}

func (b *browser) resize(width, height int) {
	b.t.Helper()
	b.call("Emulation.setDeviceMetricsOverride", params{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": false})
}
