package input

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/starling-sim/starling/internal/refusal"
)

const (
	xmlDepthMax      = 100
	xmlTokenBytesMax = 16 << 20
)

// graphML follows the elements of a file as they stream by.
type graphML struct {
	b     *builder
	path  []string // The open elements.
	line  int
	marks marks

	graphs     int
	undirected []bool // The default of each open graph.
	weightKeys map[string]bool
	inWeight   bool // Of the open key, or the open data.
	text       []byte
	blank      edge // With the default weight.
	edge       edge
	undeclared map[int32]int // The line on which an edge first names a node.
}

var decodedAlready = regexp.MustCompile(`(?i)^(utf-?(8|16|32)([lb]e)?|(us-)?ascii|iso-?8859-1|latin-?1|(windows|cp)-?1252)$`)

func readGraphML(l *lines, b *builder) error {
	var r io.Reader = bytes.NewReader(l.pending)
	if l.source != nil {
		r = io.MultiReader(r, l.source)
	}
	token := &io.LimitedReader{R: r}
	d := xml.NewDecoder(bufio.NewReader(token))
	d.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		if !decodedAlready.MatchString(label) {
			return nil, refuse(l.name, 1, "the encoding %.40q is not supported: save the file as UTF-8", label)
		}
		return r, nil
	}
	g := graphML{b: b, weightKeys: map[string]bool{}, undeclared: map[int32]int{}}
	for {
		token.N = xmlTokenBytesMax
		g.line, _ = d.InputPos()
		t, err := d.Token()
		switch {
		case token.N == 0:
			return refuse(l.name, g.line, "a tag or text is longer than %d bytes: remove it", xmlTokenBytesMax)
		case errors.Is(err, io.EOF):
			return g.checkWhole(l.name)
		case refusal.Is(err):
			return err
		case err != nil:
			line, _ := d.InputPos()
			return refuse(l.name, line, "not well-formed XML (%w): mend the file, or export it again", err)
		}
		if err := g.token(t); err != nil {
			return refuse(l.name, g.line, "%w", err)
		}
	}
}

func (g *graphML) token(t xml.Token) error {
	switch t := t.(type) {
	case xml.StartElement:
		if len(g.path) == xmlDepthMax {
			return fmt.Errorf("elements are nested more than %d deep: flatten the graph", xmlDepthMax)
		}
		if len(g.path) == 0 && t.Name.Local != "graphml" {
			return fmt.Errorf("this is <%.40s>, not <graphml>: export the network as GraphML", t.Name.Local)
		}
		name := t.Name.Local
		if slices.Contains(g.path, "data") {
			name = "" // An editor's own markup, whatever it is called.
		}
		g.path = append(g.path, name)
		return g.open(name, t)
	case xml.CharData:
		if g.inWeight && len(g.text) < nameBytesMax {
			g.text = append(g.text, trim(t)...)
		}
	case xml.EndElement:
		name := g.path[len(g.path)-1]
		g.path = g.path[:len(g.path)-1]
		return g.close(name)
	}
	return nil
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name && a.Name.Space == "" {
			return a.Value
		}
	}
	return ""
}

func (g *graphML) open(name string, e xml.StartElement) error {
	switch name {
	case "key":
		scope := attribute(e, "for")
		g.inWeight = (scope == "edge" || scope == "all" || scope == "") && strings.EqualFold(attribute(e, "attr.name"), "weight")
		g.weightKeys[attribute(e, "id")] = g.inWeight
	case "default":
		g.text = g.text[:0]
	case "data":
		weight, declared := g.weightKeys[attribute(e, "key")]
		g.inWeight = g.path[len(g.path)-2] == "edge" && (weight || !declared && attribute(e, "key") == "weight")
		g.text = g.text[:0]
	case "graph":
		if len(g.undirected) == 0 {
			if g.graphs++; g.graphs > 1 {
				return errors.New("a second graph starts here: keep one graph in a file")
			}
		}
		g.undirected = append(g.undirected, attribute(e, "edgedefault") == "undirected")
	case "node":
		known := len(g.b.Names)
		node, err := g.b.node([]byte(attribute(e, "id")))
		if err != nil {
			return err
		}
		if _, awaited := g.undeclared[node]; int(node) < known && !awaited {
			return fmt.Errorf("node %.40q is declared twice: give each node an id of its own", g.b.Names[node])
		}
		delete(g.undeclared, node)
	case "edge":
		return g.openEdge(e)
	case "hyperedge":
		return errors.New("a hyperedge cannot be a link: write it as ordinary edges")
	}
	return nil
}

func (g *graphML) openEdge(e xml.StartElement) (err error) {
	if len(g.undirected) == 0 || slices.Contains(g.path[:len(g.path)-1], "edge") {
		return errors.New("this edge is outside the graph, or inside another edge: move it into <graph>")
	}
	g.edge = g.blank
	g.edge.mutual = g.undirected[len(g.undirected)-1]
	if directed := attribute(e, "directed"); directed != "" {
		g.edge.mutual = directed == "false" || directed == "0"
	}
	if g.edge.from, err = g.end(attribute(e, "source")); err == nil {
		g.edge.to, err = g.end(attribute(e, "target"))
	}
	return err
}

func (g *graphML) end(name string) (int32, error) {
	known := len(g.b.Names)
	node, err := g.b.node([]byte(name))
	if len(g.b.Names) > known {
		g.undeclared[node] = g.line
	}
	return node, err
}

func (g *graphML) close(name string) (err error) {
	switch name {
	case "default", "data":
		e := &g.edge
		if name == "default" {
			e = &g.blank
		}
		if g.inWeight && len(g.text) > 0 {
			e.weighted = true
			e.weight, err = g.marks.weight(g.text)
		}
		g.inWeight = false
	case "key":
		g.inWeight = false
	case "graph":
		g.undirected = g.undirected[:len(g.undirected)-1]
	case "edge":
		return g.b.add(g.edge)
	}
	return err
}

func (g *graphML) checkWhole(name string) error {
	for node := int32(0); len(g.undeclared) > 0; node++ {
		if line, ok := g.undeclared[node]; ok {
			return refuse(name, line, "an edge ends at %.40q, which no <node> declares: add the node, or correct the edge", g.b.Names[node])
		}
	}
	return nil
}
