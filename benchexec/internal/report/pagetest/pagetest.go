// Package pagetest lets tests use a page in headless Chromium as a reader would.
package pagetest

import (
	"net/url"
	"os/exec"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/launcher"
	"github.com/go-rod/rod/lib/proto"
)

// patience is far more than a page needs, even on a loaded machine.
const patience = 5 * time.Minute

// Browser is a Chromium that lasts for one test.
type Browser struct {
	browser *rod.Browser
}

// Start starts a Chromium that can reach no host.
func Start(t testing.TB) *Browser {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil {
		t.Fatal("install chromium:", err)
	}
	process := launcher.New().Bin(path).Leakless(false).NoSandbox(true).
		Set("host-resolver-rules", "MAP * ~NOTFOUND").Set("no-proxy-server").
		Set("disable-component-update").Set("disable-gpu")
	address, err := process.Launch()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		process.Kill()
		process.Cleanup()
	})
	return &Browser{rod.New().ControlURL(address).NoDefaultDevice().MustConnect()}
}

// Page is an open page.
type Page struct {
	*rod.Page
	t testing.TB
}

// Open opens a file. The test fails if the page logs anything, throws, opens a dialog or asks for
// anything but itself.
func (b *Browser) Open(t testing.TB, path string) Page {
	t.Helper()
	address := (&url.URL{Scheme: "file", Path: path}).String()
	page := b.browser.MustPage().Timeout(patience).MustSetViewport(1280, 900, 1, false)
	var (
		faults   []string
		listener sync.WaitGroup
	)
	const farewell = "end of test"
	listener.Go(page.EachEvent(
		func(e *proto.RuntimeExceptionThrown) {
			faults = append(faults, e.ExceptionDetails.Exception.Description)
		},
		func(e *proto.LogEntryAdded) { faults = append(faults, e.Entry.Text) },
		func(e *proto.PageJavascriptDialogOpening) { faults = append(faults, "dialog: "+e.Message) },
		func(e *proto.NetworkRequestWillBeSent) {
			if e.Type != proto.NetworkResourceTypeDocument {
				faults = append(faults, "request for "+e.Request.URL)
			}
		},
		func(e *proto.RuntimeConsoleAPICalled) (last bool) {
			if text := e.Args[0].Value.String(); text != farewell {
				faults = append(faults, "console: "+text)
				return false
			}
			return true
		},
	))
	t.Cleanup(func() {
		// Events come in order, so all faults are in once this one is.
		page.MustEval(`(text) => console.log(text)`, farewell)
		listener.Wait()
		for _, fault := range faults {
			t.Errorf("%s: %s", path, fault)
		}
		page.MustClose()
	})
	page.MustNavigate(address).MustWaitLoad()
	return Page{page, t}
}

// Texts returns the text of each element that the selector matches.
func (p Page) Texts(selector string) []string {
	var texts []string
	for _, text := range p.MustEval(`(s) => [...document.querySelectorAll(s)].map((e) => e.textContent)`, selector).Arr() {
		texts = append(texts, text.Str())
	}
	return texts
}

// Expect checks the texts of the elements that the selector matches.
func (p Page) Expect(selector string, want ...string) {
	p.t.Helper()
	if got := p.Texts(selector); !slices.Equal(got, want) {
		p.t.Errorf("%s:\n got %q\nwant %q", selector, got, want)
	}
}

// Sort clicks on a column's title in the table of a section.
func (p Page) Sort(section, title string) {
	p.MustElementR(section+" th button", "^"+title+"$").MustClick()
}

// Filter types into the filter of a section's table, in place of what is there.
func (p Page) Filter(section, text string) {
	p.MustElement(section + " input").MustSelectAllText().MustInput(text)
}

// Choose picks a value from the menu for a column.
func (p Page) Choose(section, title, value string) {
	p.MustElement(section + ` select[aria-label="` + title + `"]`).MustSelect(value)
}
