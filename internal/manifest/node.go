package manifest

import (
	"fmt"
	"maps"
	"slices"

	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/token"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

type kind int

const (
	null kind = iota
	scalar
	list
	mapping
	// broken stands for a value whose fault is already reported.
	broken
)

// node is a YAML value with its aliases and merge keys resolved. A scalar keeps
// the text that was written, so the name 007 is not the number 7.
type node struct {
	kind  kind
	pos   source.Pos
	text  string
	items []*node
	pairs []pair
}

type pair struct {
	key, value *node
}

// String describes the value for a message.
func (n *node) String() string {
	switch n.kind {
	case scalar:
		return fmt.Sprintf("%q", n.text)
	case list:
		return "a list"
	case mapping:
		return "a mapping"
	default:
		return "empty"
	}
}

// resolver turns the syntax tree into nodes. An alias shares its anchor's node,
// so aliases of aliases take no more memory than their text.
type resolver struct {
	file        string
	anchors     map[string]*node
	diagnostics *source.Diagnostics
}

func position(file string, at *token.Token) source.Pos {
	if at == nil || at.Position == nil {
		return source.Pos{File: file, Line: 1, Column: 1}
	}
	return source.Pos{File: file, Line: int32(at.Position.Line), Column: int32(at.Position.Column)}
}

func (r *resolver) resolve(syntax ast.Node) *node {
	if syntax == nil {
		return &node{kind: null, pos: position(r.file, nil)}
	}
	n := &node{pos: position(r.file, syntax.GetToken())}
	switch syntax := syntax.(type) {
	case *ast.NullNode:
		n.kind = null
	case *ast.StringNode:
		n.kind, n.text = scalar, syntax.Value
	case *ast.LiteralNode:
		n.kind, n.text = scalar, syntax.Value.Value
	case *ast.IntegerNode, *ast.FloatNode, *ast.BoolNode, *ast.InfinityNode, *ast.NanNode:
		n.kind, n.text = scalar, syntax.GetToken().Value
	case *ast.SequenceNode:
		n.kind = list
		for _, item := range syntax.Values {
			n.items = append(n.items, r.resolve(item))
		}
	case *ast.MappingNode:
		n.kind, n.pairs = mapping, r.pairs(syntax.Values)
		if !syntax.IsFlowStyle && len(syntax.Values) > 0 {
			n.pos = position(r.file, syntax.Values[0].Key.GetToken())
		}
	case *ast.MappingValueNode:
		n.kind, n.pairs = mapping, r.pairs([]*ast.MappingValueNode{syntax})
	case *ast.MappingKeyNode:
		return r.resolve(syntax.Value)
	case *ast.TagNode:
		return r.tagged(syntax, n.pos)
	case *ast.AnchorNode:
		n = r.resolve(syntax.Value)
		r.anchors[syntax.Name.GetToken().Value] = n
	case *ast.AliasNode:
		name := syntax.Value.GetToken().Value
		if anchored := r.anchors[name]; anchored != nil {
			return anchored
		}
		return r.fail(n.pos, "no anchor &%s ends before this alias%s", name,
			source.DidYouMean(name, slices.Collect(maps.Keys(r.anchors))))
	default:
		return r.fail(n.pos, "unexpected %q", syntax.GetToken().Value)
	}
	return n
}

// tagged passes over the tags that only restate a type. Any other tag, such as
// !include, asks for something that would not happen.
func (r *resolver) tagged(syntax *ast.TagNode, pos source.Pos) *node {
	switch tag := syntax.Start.Value; tag {
	case "!!str", "!!int", "!!bool", "!!null", "!!seq", "!!map":
		return r.resolve(syntax.Value)
	default:
		return r.fail(pos, "the tag %s means nothing in a manifest; write the value itself", tag)
	}
}

func (r *resolver) pairs(entries []*ast.MappingValueNode) []pair {
	var pairs []pair
	var bases []*node
	given := map[string]bool{}
	for _, entry := range entries {
		if entry.Key.IsMergeKey() {
			if base := r.resolve(entry.Value); base.kind == list {
				bases = append(bases, base.items...)
			} else {
				bases = append(bases, base)
			}
			continue
		}
		key, value := r.resolve(entry.Key), r.resolve(entry.Value)
		switch key.kind {
		case scalar:
			pairs = append(pairs, pair{key: key, value: value})
			given[key.text] = true
		case null, list, mapping:
			r.fail(key.pos, "a key must be a name or a number, but is %s", key)
		}
	}
	for _, base := range bases {
		if base.kind != mapping && base.kind != broken {
			r.fail(base.pos, "what << merges must be a mapping, but is %s", base)
		}
		// A key that the base has twice stays twice, for the decoder to report.
		first := len(pairs)
		for _, p := range base.pairs {
			if !given[p.key.text] {
				pairs = append(pairs, p)
			}
		}
		for _, p := range pairs[first:] {
			given[p.key.text] = true
		}
	}
	return pairs
}

func (r *resolver) fail(pos source.Pos, format string, args ...any) *node {
	r.diagnostics.Add(pos, format, args...)
	return &node{kind: broken, pos: pos}
}
