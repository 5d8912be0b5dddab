package bmv2json

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// node is a value of the document. The format gives one key several shapes, and
// errors name their element, so the document is a tree that knows its parents.
// A node's accessors refuse a value of the wrong kind; a missing key reads as null.
type node = *value

type value struct {
	parent *value
	// key is the value's key in an object. The root has the file's name here.
	key string
	// token is a string's content, or the spelling of a number.
	token string
	items []*value
	// origin is the result of pos, once that is known.
	origin *source.Pos
	// line and column are the value's place in the JSON.
	line, column int32
	// kind is the value's first character, with '0' for any number and 0 if it is missing.
	kind byte
}

// maxKeys keeps the search for a key short. Only next_tables, which is read as a
// list, has as many as a table has actions.
const maxKeys = 64

func parse(name string, data []byte) node {
	if len(data) > MaxSize {
		panic(refusal(source.Errorf(source.Pos{File: name}, "the JSON has %d bytes, and the limit is %d MiB", len(data), MaxSize>>20)))
	}
	text := source.Decode(data)
	if data = []byte(text); !json.Valid(data) {
		pos := source.Pos{File: name}
		err := json.Unmarshal(data, new(struct{}))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			before := data[:max(syntax.Offset-1, 0)]
			pos.Line, pos.Column = int32(bytes.Count(before, []byte("\n"))+1), int32(len(before)-bytes.LastIndexByte(before, '\n'))
		}
		panic(refusal(source.Errorf(pos, "this is not valid JSON: %v", err)))
	}
	s := &scanner{file: name, text: text, line: 1}
	return s.value(nil, name, 0)
}

// scanner builds the tree of a text that is known to be valid JSON.
type scanner struct {
	file, text              string
	offset, line, lineStart int
	values                  int
}

// peek moves to the next character that starts or ends a value.
func (s *scanner) peek() byte {
	for ; ; s.offset++ {
		switch char := s.text[s.offset]; char {
		case '\n':
			s.line, s.lineStart = s.line+1, s.offset+1
		case ' ', '\t', ',', ':':
		default:
			return char
		}
	}
}

func (s *scanner) refuse(format string, args ...any) {
	pos := source.Pos{File: s.file, Line: int32(s.line), Column: int32(s.offset - s.lineStart + 1)}
	panic(refusal(source.Errorf(pos, format, args...)))
}

func (s *scanner) value(parent node, key string, depth int) node {
	n := &value{parent: parent, key: key, kind: s.peek()}
	n.line, n.column = int32(s.line), int32(s.offset-s.lineStart+1)
	if s.values++; s.values > MaxValues {
		s.refuse("the JSON has more than the limit of %d values", MaxValues)
	}
	switch n.kind {
	case '{', '[':
		s.members(n, depth)
	case '"':
		n.token = s.quoted()
	default:
		start := s.offset
		for s.offset < len(s.text) && !strings.ContainsRune(",]} \t\n", rune(s.text[s.offset])) {
			s.offset++
		}
		if n.token = s.text[start:s.offset]; n.kind <= '9' {
			n.kind = '0'
		}
	}
	return n
}

func (s *scanner) members(n node, depth int) {
	if depth >= MaxNesting {
		s.refuse("the JSON is nested deeper than the limit of %d levels", MaxNesting)
	}
	for s.offset++; s.peek() != '}' && s.peek() != ']'; {
		key := ""
		if n.kind == '{' {
			key = s.quoted()
		}
		n.items = append(n.items, s.value(n, key, depth+1))
		if n.kind == '{' && len(n.items) > maxKeys && n.key != "next_tables" {
			s.refuse("an object has more than the limit of %d keys", maxKeys)
		}
	}
	s.offset++
}

// quoted returns a copy, so that a lifted name does not keep the whole text alive.
func (s *scanner) quoted() string {
	start, escaped := s.offset, false
	for s.offset++; s.text[s.offset] != '"'; s.offset++ {
		if s.text[s.offset] == '\\' {
			s.offset, escaped = s.offset+1, true
		}
	}
	s.offset++
	literal := s.text[start:s.offset]
	if len(literal) > MaxString {
		s.refuse("a string is longer than the limit of %d bytes", MaxString)
	}
	if !escaped {
		return strings.Clone(literal[1 : len(literal)-1])
	}
	var text string
	if err := json.Unmarshal([]byte(literal), &text); err != nil {
		s.refuse("this is not valid JSON: %v", err)
	}
	return text
}

// find returns an object's last value of that key, as BMv2 does, or nil.
func (n *value) find(key string) node {
	for i := len(n.items) - 1; i >= 0 && n.kind == '{'; i-- {
		if n.items[i].key == key {
			return n.items[i]
		}
	}
	return nil
}

func (n *value) present() bool { return n != nil && n.kind != 0 && n.kind != 'n' }

func (n *value) has(key string) bool { return n.find(key).present() }

func (n *value) expect(kind byte, what string) {
	if n.kind == 0 {
		n.refuse("this is missing; it must be %s", what)
	} else if n.kind != kind {
		n.refuse("this must be %s", what)
	}
}

func (n *value) get(key string) node {
	if n.present() {
		n.expect('{', "an object")
	}
	if found := n.find(key); found != nil {
		return found
	}
	return &value{parent: n, key: key, line: n.line, column: n.column}
}

// list takes null for an empty array.
func (n *value) list() []node {
	if n.present() {
		n.expect('[', "an array")
	}
	return n.items
}

func (n *value) at(i int) node {
	if i >= len(n.list()) {
		n.refuse("this must have at least %d elements", i+1)
	}
	return n.items[i]
}

func (n *value) text() string {
	n.expect('"', "a string")
	return n.token
}

func (n *value) name() string { return n.get("name").asName() }

func (n *value) asName() string {
	if name := n.text(); name == "" || len(name) > MaxName {
		n.refuse("a name must have from 1 to the limit of %d bytes", MaxName)
	}
	return n.token
}

// flag takes null for false, and a number as C does.
func (n *value) flag() bool {
	if n.kind == '0' {
		return n.number() != 0
	}
	if n.present() && n.kind != 'f' {
		n.expect('t', "true or false")
	}
	return n.kind == 't'
}

func (n *value) number() int { return n.between(0, math.MaxInt32) }

func (n *value) between(least, greatest int) int {
	n.expect('0', "a number")
	number, err := strconv.Atoi(n.token)
	if err != nil || number < least || number > greatest {
		n.refuse("this must be a whole number from %d to the limit of %d", least, greatest)
	}
	return number
}

// hex reads a hexstr, which may have a sign.
func (n *value) hex() *big.Int {
	digits, negative := strings.CutPrefix(n.text(), "-")
	digits = strings.TrimPrefix(strings.ToLower(digits), "0x")
	if len(digits) > MaxWidth/4 {
		n.refuse("this number is wider than the limit of %d bits", MaxWidth)
	}
	number, ok := new(big.Int).SetString("0"+digits, 16)
	if !ok {
		n.refuse("%.40q is not a hexadecimal number", n.token)
	}
	if negative {
		number.Neg(number)
	}
	return number
}

// pos returns the nearest source_info, or else the node's place in the JSON.
func (n *value) pos() source.Pos {
	pos := *n.inherited()
	if pos.Line == 0 {
		pos.Line, pos.Column = n.line, n.column
	}
	return pos
}

// inherited returns the nearest source_info, or else just the JSON's file.
func (n *value) inherited() *source.Pos {
	if n.origin != nil {
		return n.origin
	}
	if pos := n.find("source_info").sourceInfo(); pos.IsValid() && pos.Line > 0 {
		n.origin = new(pos)
	} else if n.parent != nil {
		n.origin = n.parent.inherited()
	} else {
		n.origin = &source.Pos{File: n.key}
	}
	return n.origin
}

// sourceInfo ignores what is malformed, since no behaviour rests on it.
func (n *value) sourceInfo() source.Pos {
	if n == nil || !n.has("filename") || !n.has("line") {
		return source.Pos{}
	}
	number := func(n node) int32 {
		parsed, _ := strconv.ParseUint(n.token, 10, 30)
		return int32(parsed)
	}
	// p4c counts columns from 0.
	return source.Pos{File: n.get("filename").token, Line: number(n.get("line")), Column: number(n.get("column")) + 1}
}

func (n *value) where() ir.At { return ir.At{Pos: n.pos()} }

// path spells the way to the node, with names for indexes where there are any.
func (n *value) path() string {
	switch {
	case n.parent == nil:
		return ""
	case n.parent.kind != '[':
		return strings.TrimPrefix(fmt.Sprintf("%s.%.80s", n.parent.path(), n.key), ".")
	case n.has("name"):
		return fmt.Sprintf("%s[%.80q]", n.parent.path(), n.get("name").token)
	}
	index := 0
	for n.parent.items[index] != n {
		index++
	}
	return fmt.Sprintf("%s[%d]", n.parent.path(), index)
}

func (n *value) refuse(format string, args ...any) {
	const longest = 300
	message := fmt.Sprintf(format, args...)
	if path := n.path(); len(path) > longest {
		message = strings.ToValidUTF8(path[:longest], "") + "...: " + message
	} else if path != "" {
		message = path + ": " + message
	}
	panic(refusal{Pos: n.pos(), Message: message})
}

// index holds the things of one kind by name.
type index[T any] map[string]T

// add declares a thing under the string in name.
func (x *index[T]) add(name node, thing T) {
	if _, taken := (*x)[name.asName()]; taken {
		name.refuse("%q is declared twice", name.token)
	}
	if *x == nil {
		*x = index[T]{}
	}
	(*x)[name.token] = thing
}

// lookup returns the thing that the string in name refers to.
func (x index[T]) lookup(name node, what string) T {
	thing, ok := x[name.text()]
	if !ok {
		name.refuse("there is no %s %q", what, name.token)
	}
	return thing
}

// byName indexes an array of objects.
func byName(list node) (all index[node]) {
	for _, n := range list.list() {
		all.add(n.get("name"), n)
	}
	return all
}

// numbered holds the objects of one kind by ID.
type numbered map[int]node

func byID(list node) numbered {
	all := numbered{}
	for _, n := range list.list() {
		id := n.get("id")
		if all[id.number()] != nil {
			id.refuse("the ID %d is given twice", id.number())
		}
		all[id.number()] = n
	}
	return all
}

func (x numbered) lookup(at node, id int, what string) node {
	if x[id] == nil {
		at.refuse("there is no %s with the ID %d", what, id)
	}
	return x[id]
}
