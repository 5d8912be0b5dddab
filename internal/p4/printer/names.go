package printer

import (
	"strconv"
	"strings"
	"sync"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/preprocess"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// maxHintLength cuts a long name short, since it is repeated at each use.
const maxHintLength = 200

// namespace gives out identifiers that differ from one another and from those
// of its parents.
type namespace struct {
	parent *namespace
	// taken has, for each name, the last number that was tried as its suffix.
	taken map[string]int
}

func newNamespace(parent *namespace) *namespace {
	return &namespace{parent: parent, taken: map[string]int{}}
}

func (n *namespace) lookup(name string) (suffix int, ok bool) {
	for ; n != nil && !ok; n = n.parent {
		suffix, ok = n.taken[name]
	}
	return suffix, ok
}

func (n *namespace) has(name string) bool {
	_, ok := n.lookup(name)
	return ok
}

func (n *namespace) reserve(name string) { n.taken[name] = max(n.taken[name], 0) }

// member returns a new identifier for a field or another name that stands only
// after a dot.
func (n *namespace) member(hint string) string {
	base := identifier(hint)
	suffix, taken := n.lookup(base)
	name := base
	for ; taken; taken = n.has(name) {
		suffix++
		name = base + "_" + strconv.Itoa(suffix)
		if isMacro(name) {
			name = "x" + name
		}
	}
	n.taken[base] = suffix
	n.reserve(name)
	return name
}

// take returns a new identifier that can stand anywhere.
func (n *namespace) take(hint string) string {
	if isContextual(hint) {
		hint += "_"
	}
	return n.member(hint)
}

// isContextual reports whether a name has a meaning of its own in some places.
// In p4c, a table's properties hide declarations of the same name.
func isContextual(name string) bool {
	switch name {
	case "size", "default_action", "counters", "meters", "implementation", "support_timeout":
		return true
	default:
		return syntax.IsContextual(name)
	}
}

// identifier returns the closest thing to hint that is neither a keyword nor a macro.
func identifier(hint string) string {
	name := word(hint)
	if syntax.IsReserved(name) {
		return strings.TrimPrefix(name, "_") + "_x"
	}
	return name
}

// word is like identifier, but may return a keyword.
func word(hint string) string {
	name := strings.Map(func(char rune) rune {
		if isWordChar(char) {
			return char
		}
		return '_'
	}, hint[:min(len(hint), maxHintLength)])
	if name == "" || name[0] <= '9' || isMacro(name) {
		return "x" + name
	}
	return name
}

func isWordChar(char rune) bool {
	return char == '_' || 'a' <= char && char <= 'z' || 'A' <= char && char <= 'Z' || '0' <= char && char <= '9'
}

// isMacro reports whether a C preprocessor or an architecture's file may define name.
func isMacro(name string) bool {
	if strings.HasPrefix(name, "__") {
		return strings.HasSuffix(name, "__") || strings.HasPrefix(name, "__has_") || strings.HasPrefix(name, "__is_") ||
			strings.HasPrefix(name, "__GCC_") || strings.HasPrefix(name, "__building_") || name == "__identifier"
	}
	return strings.HasPrefix(name, "V1MODEL_") || name == "_Pragma" || name == "_CORE_P4_" || name == "_V1_MODEL_P4_"
}

// builtinNames holds what the included files declare. It is never changed.
type builtinNames struct {
	names, errors *namespace
}

var builtins = sync.OnceValue(func() *builtinNames {
	// The later form of the file declares all that the earlier one does.
	tokens, err := preprocess.Run(arch.V1Model(arch.LatestVersion))
	if err != nil {
		panic(err)
	}
	file, err := syntax.Parse(tokens)
	if err != nil {
		panic(err)
	}
	b := &builtinNames{names: newNamespace(nil), errors: newNamespace(nil)}
	for _, name := range []string{"main", "start", "accept", "reject"} {
		b.names.reserve(name)
	}
	for _, decl := range file.Decls {
		switch decl := decl.(type) {
		case *syntax.ErrorDecl:
			reserveAll(b.errors, decl.Members)
		case *syntax.MatchKindDecl:
			reserveAll(b.names, decl.Members)
		case interface{ Declared() *syntax.Named }:
			b.names.reserve(decl.Declared().Name.Name)
		}
	}
	return b
})

func reserveAll(space *namespace, names []*syntax.Ident) {
	for _, name := range names {
		space.reserve(name.Name)
	}
}
