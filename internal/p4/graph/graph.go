// Package graph draws the parsers and controls of a lowered program in Graphviz's
// DOT language. The same program gives the same bytes.
package graph

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// Options say how to draw.
type Options struct {
	Title string
	// Marked reports whether to fill the node of a state or a table. It may be nil.
	Marked func(*ir.Decl) bool
}

// A label is cut short at these, so that one long list does not stretch the picture.
const (
	maxLines      = 8
	maxLineLength = 60
)

// drawing is a DOT file under construction.
type drawing struct {
	Options
	text  bytes.Buffer
	nodes int
}

// draw gives each block of one kind a cluster.
func draw[T ir.Block](program *ir.Program, options Options, fill func(*drawing, T)) []byte {
	d := &drawing{Options: options}
	fmt.Fprintf(&d.text, "digraph {\n  label=%s; labelloc=t; fontname=Helvetica;\n", quote(options.Title))
	d.text.WriteString("  node [shape=box, fontname=Helvetica, fontsize=11];\n  edge [fontname=Helvetica, fontsize=9];\n")
	for i, block := range program.Main.Blocks() {
		own, ok := block.(T)
		if control, isControl := block.(*ir.Control); !ok || isControl && len(control.Tables) == 0 {
			continue
		}
		fmt.Fprintf(&d.text, "  subgraph cluster_%d {\n    label=%s;\n", i, quote(block.Declaration().Name))
		fill(d, own)
		d.text.WriteString("  }\n")
	}
	d.text.WriteString("}\n")
	return d.text.Bytes()
}

// node adds a node and returns its number. attributes starts with a comma.
func (d *drawing) node(attributes string, lines ...string) int {
	d.nodes++
	fmt.Fprintf(&d.text, "    n%d [label=%s%s];\n", d.nodes, quote(lines...), attributes)
	return d.nodes
}

func (d *drawing) declared(decl *ir.Decl, lines ...string) int {
	if d.Marked != nil && d.Marked(decl) {
		return d.node(", style=filled, fillcolor=lightblue", lines...)
	}
	return d.node("", lines...)
}

func (d *drawing) edge(from, to int, lines ...string) {
	fmt.Fprintf(&d.text, "    n%d -> n%d", from, to)
	if len(lines) > 0 {
		fmt.Fprintf(&d.text, " [label=%s]", quote(lines...))
	}
	d.text.WriteString(";\n")
}

var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;", "\n", " ", "\r", " ")

func quote(lines ...string) string {
	var shown []string
	for i, line := range lines {
		if i == maxLines-1 && len(lines) > maxLines {
			shown = append(shown, fmt.Sprintf("and %d more", len(lines)-i))
			break
		}
		letters := []rune(line)
		if len(letters) > maxLineLength {
			letters = append(letters[:maxLineLength-1], '…')
		}
		shown = append(shown, escaper.Replace(string(letters)))
	}
	return `"` + strings.Join(shown, `\n`) + `"`
}

// Parsers draws each state with what it extracts and selects on, and each
// transition with its labels.
func Parsers(program *ir.Program, options Options) []byte {
	return draw(program, options, (*drawing).parser)
}

func (d *drawing) parser(parser *ir.Parser) {
	nodes := map[*ir.State]int{}
	for _, state := range parser.States {
		lines := []string{state.Name}
		for _, s := range state.Body {
			if extract, ok := s.(*ir.Extract); ok {
				lines = append(lines, "extract "+spell(extract.Header))
			}
		}
		if len(state.Keys) > 0 {
			lines = append(lines, "select "+spell(state.Keys[0]))
			for _, key := range state.Keys[1:] {
				lines = append(lines, "and "+spell(key))
			}
		}
		nodes[state] = d.declared(&state.Decl, lines...)
	}
	for _, state := range parser.States {
		var targets []*ir.State
		labels := map[*ir.State][]string{}
		for _, c := range state.Cases {
			if _, known := labels[c.Next]; !known {
				targets, labels[c.Next] = append(targets, c.Next), nil
			}
			if len(state.Keys) > 0 {
				labels[c.Next] = append(labels[c.Next], spellCase(c))
			}
		}
		for _, next := range targets {
			if nodes[next] == 0 {
				nodes[next] = d.node(", shape=oval", next.Name)
			}
			d.edge(nodes[state], nodes[next], labels[next]...)
		}
	}
}
