// Package report writes the HTML pages for one run and for a sweep. Each page is one file that
// loads nothing else.
package report

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"html/template"
	"io"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

//go:embed assets chartjs
var files embed.FS

// A page is a template that fills the layout, and the scripts that it runs.
type page struct {
	template string
	scripts  []string
}

// A tile is a headline figure.
type tile struct {
	Label, Value, Note string
}

// frame is what the layout shows around a page's own content.
type frame struct {
	Title string
	Facts []string
	Tiles []tile
	// Content goes to the page's template, and Data to its scripts.
	Content, Data any
}

// english groups the digits of numbers.
var english = message.NewPrinter(language.English)

func (p page) write(w io.Writer, content frame) error {
	layout, err := template.ParseFS(files, "assets/layout.html", p.template)
	if err != nil {
		return err
	}
	style, err := concatenate("assets/style.css")
	if err != nil {
		return err
	}
	script, err := concatenate(p.scripts...)
	if err != nil {
		return err
	}
	// The page's security policy names our script by its hash, so that no other can run.
	hash := sha256.Sum256([]byte(script))
	return layout.Execute(w, struct {
		frame
		Style      template.CSS
		Script     template.JS
		ScriptHash string
	}{content, template.CSS(style), template.JS(script), base64.StdEncoding.EncodeToString(hash[:])})
}

func concatenate(names ...string) (string, error) {
	var all strings.Builder
	for _, name := range names {
		text, err := files.ReadFile(name)
		if err != nil {
			return "", err
		}
		all.Write(text)
		all.WriteByte('\n')
	}
	return all.String(), nil
}
