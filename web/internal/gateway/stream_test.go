package gateway_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	st "github.com/sluice-vault/sluice/internal/sluicetest"
)

func TestProxyStreamsBothWaysAtOnce(t *testing.T) {
	s := startShop(t, func(w http.ResponseWriter, r *http.Request) {
		connection := http.NewResponseController(w)
		_ = connection.EnableFullDuplex()
		w.Header().Set("Content-Type", "text/event-stream")
		_ = connection.Flush()
		for lines := bufio.NewScanner(r.Body); lines.Scan(); _ = connection.Flush() {
			fmt.Fprintf(w, "data: %s\n", lines.Text())
		}
	})
	body, send := io.Pipe()
	defer send.Close()
	response, err := s.HTTP.Post(s.URL+"/proxy/shop/events", "text/plain", body)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	events := bufio.NewReader(response.Body)
	for _, word := range []string{"one", "two"} {
		fmt.Fprintln(send, word)
		event, _ := events.ReadString('\n')
		st.ExpectEqual(t, "event", event, "data: "+word+"\n")
	}
}

func TestProxyCarriesBodiesPastTheLimitOfTheAPI(t *testing.T) {
	s := startShop(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = w.Write(bytes.ToUpper(body))
	})
	body := strings.Repeat("synthetic ", 1<<20)
	reply := s.Bearing(s.As(""), "Expect", "100-continue").Post("/proxy/shop/", body).Want(http.StatusOK)
	if reply.Body != strings.ToUpper(body) {
		t.Errorf("the reply differs, and has %d bytes of %d", len(reply.Body), len(body))
	}
}

func TestProxyOutlastsTheServersDeadlines(t *testing.T) {
	const deadline = 200 * time.Millisecond
	s := startShop(t, func(w http.ResponseWriter, _ *http.Request) {
		time.Sleep(2 * deadline)
		fmt.Fprint(w, "late")
	})
	strict := httptest.NewUnstartedServer(s.Node().Handler)
	strict.Config.ReadHeaderTimeout, strict.Config.ReadTimeout, strict.Config.WriteTimeout = time.Minute, deadline, deadline
	strict.Start()
	defer strict.Close()
	s.URL = strict.URL
	s.As("").Get("/proxy/shop/").Want(http.StatusOK, "late")
}

func TestProxyUpgradesAConnection(t *testing.T) {
	s := startShop(t, func(w http.ResponseWriter, r *http.Request) {
		conn, buffered, _ := http.NewResponseController(w).Hijack()
		defer conn.Close()
		fmt.Fprintf(conn, "HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: %s\r\n\r\n", r.Header.Get("Upgrade"))
		_, _ = io.Copy(conn, buffered)
	})
	addShopGuard(s, "sockets", st.CallsPer("global", 1, 3600))
	const upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\n\r\n"
	call := sendRaw(t, s, "GET /proxy/shop/", upgrade)
	status, _ := call.reply()
	fmt.Fprintln(call, "hello")
	line, _ := call.replies.ReadString('\n')
	second, _ := sendRaw(t, s, "GET /proxy/shop/", upgrade).reply()
	st.ExpectEqual(t, "exchange", []any{status, line, second}, []any{101, "hello\n", 429})
}

func TestProxyBreaksOffAReplyThatTheUpstreamBrokeOff(t *testing.T) {
	s := startShop(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "a part")
		_ = http.NewResponseController(w).Flush()
		panic(http.ErrAbortHandler)
	})
	response, err := s.HTTP.Get(s.URL + "/proxy/shop/")
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	if body, err := io.ReadAll(response.Body); string(body) != "a part" || err == nil {
		t.Errorf("got %q and %v, want the part and an error", body, err)
	}
}
