package types

import (
	"fmt"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

var basicNames = [...]string{
	invalid: "an invalid type", Bool: "bool", Error: "error", MatchKind: "match_kind", String: "string",
	Integer: "int", Void: "void", DontCare: "_", untyped: "an initializer of no type",
}

func (t Basic) String() string { return basicNames[t] }

func (t Bits) String() string {
	if t.Signed {
		return fmt.Sprintf("int<%d>", t.Width)
	}
	return fmt.Sprintf("bit<%d>", t.Width)
}

func (t Varbit) String() string      { return fmt.Sprintf("varbit<%d>", t.MaxWidth) }
func (t *Enum) String() string       { return t.Decl.Name.Name }
func (t *NewType) String() string    { return t.Decl.Name.Name }
func (t *Record) String() string     { return spell(t) }
func (t *Array) String() string      { return spell(t) }
func (t *Tuple) String() string      { return spell(t) }
func (t *List) String() string       { return spell(t) }
func (t *Extern) String() string     { return spell(t) }
func (t *Block) String() string      { return spell(t) }
func (t ApplyResult) String() string { return "the result of " + t.Table.Name + ".apply()" }
func (t ActionRun) String() string   { return "the action_run of " + t.Table.Name }

func (t *TypeParam) String() string {
	if t.inferred != nil {
		return t.inferred.String()
	}
	return t.Name
}

// longestSpelling is where the spelling of a type is cut short.
const longestSpelling = 120

func spell(t Type) string {
	var b strings.Builder
	writeType(&b, t)
	return b.String()
}

func writeType(b *strings.Builder, t Type) {
	switch t := shallow(t).(type) {
	case *Array:
		writeType(b, t.Elem)
		fmt.Fprintf(b, "[%d]", t.Size)
	case *Tuple:
		writeGeneric(b, "tuple", t.Elems)
	case *List:
		writeGeneric(b, "list", []Type{t.Elem})
	case *Record, *Extern, *Block:
		if object, args := specialization(t); len(args) > 0 {
			writeGeneric(b, object.Name, args)
		} else {
			b.WriteString(object.Name)
		}
	default:
		b.WriteString(t.String())
	}
}

func writeGeneric(b *strings.Builder, name string, args []Type) {
	b.WriteString(name + "<")
	for i, arg := range args {
		if i > 0 {
			b.WriteString(", ")
		}
		if b.Len() > longestSpelling {
			b.WriteString("...")
			break
		}
		writeType(b, arg)
	}
	b.WriteString(">")
}

var (
	recordWords    = [...]string{syntax.Struct: "struct", syntax.Header: "header", syntax.HeaderUnion: "header union"}
	blockWords     = [...]string{syntax.ParserBlock: "parser", syntax.ControlBlock: "control", syntax.PackageBlock: "package"}
	directionWords = [...]string{
		syntax.Directionless: "directionless", syntax.In: "in", syntax.Out: "out", syntax.InOut: "inout",
	}
)

// describe names an object in a message: `table "acl"`.
func describe(o *Object) string { return fmt.Sprintf("%s %q", o.Kind, o.Name) }

// count returns "1 thing" or "2 things".
func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
