package web

import (
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"strings"
	"sync"
)

//go:embed page/*.js page/page.css page/page.html
var files embed.FS

// document is the page with its style and script inside, so that it works as one file.
type document struct {
	template      *template.Template
	style, script string
}

var page = sync.OnceValue(func() *document {
	return &document{
		template: template.Must(template.New("page").Parse(pageFile("page.html"))),
		style:    pageFile("page.css"),
		script:   joinModules("main.js", map[string]bool{}),
	}
})

// pageFile drops carriage returns, as a browser does before it hashes a script.
func pageFile(name string) string {
	text, err := files.ReadFile("page/" + name)
	if err != nil {
		panic(err)
	}
	return strings.ReplaceAll(string(text), "\r", "")
}

var importLine = regexp.MustCompile(`(?m)^import \{[^}]*\} from "\./(.+)";\n`)

// joinModules returns a module after those that it imports, each once. They then
// share one scope, so no two may declare the same name.
func joinModules(name string, joined map[string]bool) string {
	if joined[name] {
		return ""
	}
	joined[name] = true
	source := pageFile(name)
	var imports strings.Builder
	for _, match := range importLine.FindAllStringSubmatch(source, -1) {
		imports.WriteString(joinModules(match[1], joined))
	}
	return imports.String() + importLine.ReplaceAllString(source, "")
}

// policy lets the document run its own script and style, and nothing else.
func (d *document) policy(live bool) string {
	hash := func(text string) string {
		sum := sha256.Sum256([]byte(text))
		return base64.StdEncoding.EncodeToString(sum[:])
	}
	policy := fmt.Sprintf("default-src 'none'; script-src 'sha256-%s'; style-src 'sha256-%s'; img-src data:; "+
		"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'", hash(d.script), hash(d.style))
	if live {
		policy += "; connect-src 'self'"
	}
	return policy
}

// report is the data of report.html.
type report struct {
	Overview overview `json:"overview"`
	Glimpse  glimpse  `json:"glimpse"`
}

// write writes a report, or the live page if r is nil.
func (d *document) write(w io.Writer, r *report) error {
	return d.template.Execute(w, map[string]any{
		"Policy": d.policy(r == nil), "Style": template.CSS(d.style), "Script": template.JS(d.script), "Report": r,
	})
}

// WriteReport writes report.html for the source's run. It lacks the share of any LP that does not answer.
func WriteReport(ctx context.Context, w io.Writer, source Source) error {
	r := &report{newOverview(source), (&watcher{source: source}).glimpse(ctx)}
	if err := context.Cause(ctx); err != nil {
		return err
	}
	return page().write(w, r)
}
