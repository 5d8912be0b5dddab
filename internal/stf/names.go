package stf

import (
	"regexp"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

func nameOf[T p4rt.Object](object T) string { return object.GetPreamble().GetName() }

func idOf[T p4rt.Object](object T) uint32 { return object.GetPreamble().GetId() }

func namesOf[T p4rt.Object](objects []T) []string {
	names := make([]string, len(objects))
	for i, object := range objects {
		names[i] = nameOf(object)
	}
	return names
}

func fieldNames(fields []p4rt.Field) []string {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = field.Name
	}
	return names
}

// matching returns the positions of the names for which the first of the tests holds that holds for any.
func matching(names []string, tests ...func(name string) bool) (found []int) {
	for _, test := range tests {
		for i, name := range names {
			if test(name) {
				found = append(found, i)
			}
		}
		if len(found) > 0 {
			break
		}
	}
	return found
}

// choose reads a name and returns its position among names, or -1. As in p4c,
// any ending of a name will do if no other has it.
func (l *line) choose(owner, kind string, names []string) int {
	return l.resolve(l.name("the name of the "+kind), owner, kind, names)
}

func (l *line) resolve(w word, owner, kind string, names []string) int {
	given := strings.TrimPrefix(w.text, ".")
	found := matching(names,
		func(name string) bool { return name == given },
		func(name string) bool { return strings.HasSuffix(name, "."+given) },
		func(name string) bool { return given != "" && strings.HasSuffix(name, given) })
	switch {
	case len(found) == 0:
		l.unknown(w, owner, kind, names)
	case len(found) > 1:
		l.fail(w.pos, "%q could be the %s %q or %q; give more of its name", w.text, kind, names[found[0]], names[found[1]])
	case !l.failed():
		return found[0]
	}
	return -1
}

// maxListed is the most names that an error lists.
const maxListed = 8

func (l *line) unknown(w word, owner, kind string, names []string) {
	var endings []string
	for _, name := range names {
		for more := true; more; _, name, more = strings.Cut(name, ".") {
			endings = append(endings, name)
		}
	}
	hint := source.DidYouMean(w.text, endings)
	if hint == "" && len(names) > 0 && len(names) <= maxListed {
		hint = "; it has " + strings.Join(names, ", ")
	}
	l.fail(w.pos, "%s has no %s %.200q%s", owner, kind, w.text, hint)
}

var (
	stackIndex = regexp.MustCompile(`\$([0-9]+)`)
	validity   = regexp.MustCompile(`(^|\.)(\$?valid\$?|isValid\(\))$`)
)

// keyName gives one spelling to a stack's element, which is s$0 or s[0], and one
// to a header's validity.
func keyName(name string) string {
	return validity.ReplaceAllString(stackIndex.ReplaceAllString(name, "[$1]"), "${1}$$valid$$")
}

// keyField returns the position of a table's key, or -1.
func (p *parser) keyField(table *p4rt.Table, w word) int {
	names, given := fieldNames(table.Fields), keyName(w.text)
	found := matching(names,
		func(name string) bool { return name == w.text },
		func(name string) bool { return slices.Contains([]string{given, given + ".$valid$"}, keyName(name)) },
		func(name string) bool { return strings.HasSuffix(keyName(name), "."+given) })
	if len(found) == 0 {
		p.unknown(w, "table "+nameOf(table), "key", names)
		return -1
	}
	last := found[len(found)-1]
	if len(found) > 1 {
		p.warn(w.pos, "%q could be the key %q too; as in p4c, it is the last that fits, %q", w.text, names[found[0]], names[last])
	}
	return last
}
