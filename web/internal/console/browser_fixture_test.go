package console_test

import (
	"context"
	"net/http/httptest"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/sluice-vault/sluice/internal/sluicetest/need"
)

// browser is a headless Chromium on a site. Its test fails if a page's script
// throws, or the content security policy blocks anything.
type browser struct {
	t   *testing.T
	ctx context.Context
	url string
}

func openBrowser(s *site) browser {
	t := s.t
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(need.Program(t, "chromium")), chromedp.WindowSize(1280, 2000), chromedp.DisableGPU,
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
	})
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	server := httptest.NewServer(s.handler)
	t.Cleanup(server.Close)
	ctx, stopChromium := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(ctx)
	messages, drained := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(drained)
		for message, err := range messages {
			if err != nil {
				return
			}
			// Chromium also logs a refused form, and a field that the test reached before autofocus did.
			if !strings.Contains(message.Text, "status of 400") && !strings.HasPrefix(message.Text, "Autofocus processing") {
				t.Errorf("%s: the browser logged: %s", message.URL, message.Text)
			}
		}
	}()
	t.Cleanup(func() { closeTab(); stopChromium(); <-drained })
	return browser{t, ctx, server.URL}
}

func perform[T any](b browser, action chromedp.Action[T]) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	if err != nil {
		b.t.Fatal(err)
	}
	return result
}

func (b browser) evaluate(script string) string {
	b.t.Helper()
	return perform(b, chromedp.Evaluate[string]("String("+script+")"))
}

// load runs an action that leads to another page, and checks that no user's text became an element there.
func (b browser) load(action chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, time.Minute)
	defer cancel()
	if _, err := chromedp.RunResponse(ctx, action); err != nil {
		b.t.Fatal(err)
	}
	if b.evaluate(`document.getElementById("injected")`) != "null" {
		b.t.Fatalf("%s took a text for HTML", b.evaluate("location"))
	}
}

func (b browser) open(path string) {
	b.t.Helper()
	b.load(chromedp.Navigate(b.url + path))
}

// follow clicks a link, or a button that sends a form.
func (b browser) follow(selector string) {
	b.t.Helper()
	b.load(chromedp.Click(chromedp.CSS(selector)))
}

func (b browser) click(selector string) {
	b.t.Helper()
	perform(b, chromedp.Click(chromedp.CSS(selector)))
}

// fill sets the last field of a name: a select by its option's label, and any other to a text.
func (b browser) fill(name, text string) {
	b.t.Helper()
	b.evaluate(`((field, text) => {
		field.value = field.options ? [...field.options].find((option) => option.label === text).value : text;
		field.dispatchEvent(new Event("input", {bubbles: true}));
	})([...document.getElementsByName(` + strconv.Quote(name) + `)].at(-1), ` + strconv.Quote(text) + `)`)
}

// wantText checks what the first element of a selector shows.
func (b browser) wantText(selector string, texts ...string) {
	b.t.Helper()
	shown := b.evaluate(`document.querySelector(` + strconv.Quote(selector) + `)?.innerText`)
	for _, text := range texts {
		if !strings.Contains(shown, text) {
			b.t.Fatalf("%s: %s lacks %q: %s", b.evaluate("location"), selector, text, shown)
		}
	}
}
