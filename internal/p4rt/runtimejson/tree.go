package runtimejson

import (
	"bytes"
	"encoding/json"
	"errors"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/source"
)

// node is a JSON value that knows where it stands.
type node struct {
	offset int
	// token is a scalar, or the json.Delim that opens an array or object.
	token json.Token
	// elements are an array's, or the values of an object, whose names are in keys.
	elements, keys []*node
}

func (n *node) isArray() bool  { return n.token == json.Delim('[') }
func (n *node) isObject() bool { return n.token == json.Delim('{') }

// file is a decoded file and what is wrong with it.
type file struct {
	name        string
	text        []byte
	diagnostics source.Diagnostics
}

// maxDiagnostics keeps the report on a long generated file short.
const maxDiagnostics = 20

func (f *file) failAt(offset int, format string, args ...any) {
	if len(f.diagnostics) == maxDiagnostics {
		return
	}
	before := f.text[:min(offset, len(f.text))]
	column := len(before) - bytes.LastIndexByte(before, '\n')
	f.diagnostics.Add(source.Pos{File: f.name, Line: int32(bytes.Count(before, []byte("\n")) + 1), Column: int32(column)}, format, args...)
}

func (f *file) fail(n *node, format string, args ...any) { f.failAt(n.offset, format, args...) }

// parse returns nil if the text is not JSON.
func (f *file) parse() *node {
	// This first pass finds every syntax error, and bounds the nesting.
	var syntax *json.SyntaxError
	if err := json.Unmarshal(f.text, new(json.RawMessage)); errors.As(err, &syntax) {
		f.failAt(max(0, int(syntax.Offset)-1), "this is not valid JSON: %v", err)
		return nil
	}
	decoder := json.NewDecoder(bytes.NewReader(f.text))
	decoder.UseNumber()
	return f.next(decoder)
}

// next reads a value of a text that is known to be valid.
func (f *file) next(decoder *json.Decoder) *node {
	n := &node{offset: len(f.text) - len(bytes.TrimLeft(f.text[decoder.InputOffset():], " \t\r\n,:"))}
	n.token, _ = decoder.Token()
	if !n.isArray() && !n.isObject() {
		return n
	}
	for decoder.More() {
		if n.isObject() {
			n.keys = append(n.keys, f.next(decoder))
		}
		n.elements = append(n.elements, f.next(decoder))
	}
	_, _ = decoder.Token()
	return n
}

// object returns an object's values by name, without those that are null. It
// reports a name that is not among the known ones, calling it a noun.
func (f *file) object(n *node, noun string, known ...string) map[string]*node {
	values := map[string]*node{}
	if n == nil {
		return values
	}
	if !n.isObject() {
		f.fail(n, "expected an object, in braces")
	}
	for i, key := range n.keys {
		switch name, _ := key.token.(string); {
		case !slices.Contains(known, name):
			f.fail(key, "unknown %s %q%s", noun, name, source.DidYouMean(name, known))
		case values[name] != nil:
			f.fail(key, "%q is given twice", name)
		case n.elements[i].token != nil:
			values[name] = n.elements[i]
		}
	}
	return values
}

// need returns the value that an object must have, or nil.
func (f *file) need(object *node, values map[string]*node, name string) *node {
	if values[name] == nil && object.isObject() {
		f.fail(object, "%q is missing", name)
	}
	return values[name]
}

// array returns an array's elements. A missing one is empty.
func (f *file) array(n *node) []*node {
	if n == nil {
		return nil
	}
	if !n.isArray() {
		f.fail(n, "expected a list, in square brackets")
		return nil
	}
	return n.elements
}

// scalar returns a value of one of JSON's types, if it is there and has that type.
func scalar[T string | bool](f *file, n *node, expected string) (value T, ok bool) {
	if n == nil {
		return value, false
	}
	if value, ok = n.token.(T); !ok {
		f.fail(n, "expected %s", expected)
	}
	return value, ok
}
