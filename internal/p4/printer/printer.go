// Package printer writes a lowered program as P4_16.
//
// The text compiles, here and with p4c, to an equivalent program with the same
// P4Info. It depends on nothing but the program. Names, strings and annotations
// in a program are untrusted: none can change the meaning of the text around it.
package printer

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/ir"
)

const (
	indentation = "    "
	// maxIndent keeps the size of the text linear in that of the program.
	maxIndent = 32
	// lineWidth is where a list of parameters or arguments is broken up.
	lineWidth = 100
)

// Print returns the text of a program that ir.Validate accepts.
func Print(program *ir.Program) []byte {
	p := &printer{
		program: program, builtins: builtins(),
		names: map[*ir.Decl]string{}, errors: map[string]string{}, aliases: map[string]string{}, headerNames: map[string]bool{},
		members: map[enumMember]string{}, actions: map[*ir.Action]*variant{}, shared: map[*ir.Instance]bool{},
	}
	p.global = newNamespace(p.builtins.names)
	types := reachedTypes(program)
	groups := p.groupActions()
	instances := p.sharedInstances(groups)
	p.nameGlobals(types, instances, groups)

	p.prologue()
	for _, t := range types {
		p.typeDecl(t)
	}
	p.paragraph()
	p.typedefs()
	for _, instance := range instances {
		p.instance(instance)
	}
	for _, group := range groups {
		if group.topLevel && !group.builtin {
			p.action(group, newNamespace(p.global))
		}
	}
	for _, block := range program.Main.Blocks() {
		p.block(block)
	}
	p.paragraph()
	p.annotationLines(program.Main.Annotations, "")
	p.list(program.Main.TypeName+"(", p.constructors(program.Main), ") main;")
	return p.out.Bytes()
}

type printer struct {
	program  *ir.Program
	builtins *builtinNames
	out      bytes.Buffer
	depth    int
	// blank is set if an empty line is due before the next line in this block.
	blank bool

	global *namespace
	// names has the identifier of each declaration.
	names   map[*ir.Decl]string
	errors  map[string]string
	members map[enumMember]string
	// aliases has the typedef's identifier for each Alias of a call.
	aliases map[string]string
	// headerNames holds the control-plane names that header types have taken.
	headerNames map[string]bool
	actions     map[*ir.Action]*variant
	// shared holds the extern objects that are declared at the top level.
	shared map[*ir.Instance]bool

	// prefix is what p4c puts before the names that are declared here.
	prefix string
	// packet is the name of the block's packet_in or packet_out.
	packet string
	// renamed overrides names in an action that several blocks share.
	renamed map[*ir.Var]string
}

func (p *printer) line(parts ...string) {
	if p.blank && !bytes.HasSuffix(p.out.Bytes(), []byte("{\n")) {
		p.out.WriteByte('\n')
	}
	p.blank = false
	for range min(p.depth, maxIndent) {
		p.out.WriteString(indentation)
	}
	for _, part := range parts {
		p.out.WriteString(part)
	}
	p.out.WriteByte('\n')
}

func (p *printer) paragraph() { p.blank = true }

func (p *printer) indented(body func()) {
	p.depth++
	body()
	p.depth--
	p.blank = false
}

// braces writes head, and body between braces.
func (p *printer) braces(head string, body func()) {
	p.line(head, " {")
	p.finishBraces(body)
}

// finishBraces follows a line that ends in "{".
func (p *printer) finishBraces(body func()) {
	start := p.out.Len()
	p.indented(body)
	if p.out.Len() > start {
		p.line("}")
		return
	}
	p.out.Truncate(start - len("\n"))
	p.out.WriteString(" }\n")
}

// list writes items with commas between them, on a line each if they are long.
func (p *printer) list(head string, items []string, tail string) {
	if joined := strings.Join(items, ", "); len(items) < 2 || len(head)+len(joined) <= lineWidth {
		p.line(head, joined, tail)
		return
	}
	p.line(head)
	p.depth += 2
	for _, item := range items[:len(items)-1] {
		p.line(item, ",")
	}
	p.line(items[len(items)-1], tail)
	p.depth -= 2
}

func (p *printer) prologue() {
	target := p.program.Architecture
	// Errors keep their numbers, so those that precede core.p4's do so here too.
	space := newNamespace(p.builtins.errors)
	early := max(slices.IndexFunc(p.program.Errors, p.builtins.errors.has), 0)
	p.errorDecl(space, p.program.Errors[:early])
	p.line("#include <core.p4>")
	if target.Version != 0 {
		p.line("#define ", arch.VersionMacro, " ", strconv.Itoa(target.Version))
	}
	p.line("#include <", identifier(cmp.Or(target.Name, "v1model")), ".p4>")
	p.errorDecl(space, p.program.Errors[early:])
}

func (p *printer) errorDecl(space *namespace, names []string) {
	var added []string
	for _, name := range names {
		if !p.builtins.errors.has(name) && p.errors[name] == "" {
			p.errors[name] = space.member(name)
			added = append(added, p.errors[name])
		}
	}
	if len(added) > 0 {
		p.blank = p.out.Len() > 0
		p.memberList("error", added)
	}
}

func (p *printer) memberList(head string, members []string) {
	p.braces(head, func() {
		for i, member := range members {
			if i < len(members)-1 {
				member += ","
			}
			p.line(member)
		}
	})
}

// nameGlobals gives out the top-level names before any block takes its own, so
// that no name hides another.
func (p *printer) nameGlobals(types []ir.Type, instances []*ir.Instance, groups []*group) {
	for _, block := range p.program.Main.Blocks() {
		p.declare(p.global, block.Declaration())
	}
	for _, t := range types {
		p.declare(p.global, declOf(t))
	}
	for _, instance := range instances {
		p.declare(p.global, &instance.Decl)
	}
	for _, group := range groups {
		if group.topLevel && !group.builtin {
			group.name = p.global.take(group.first().Name)
		}
	}
}

func (p *printer) declare(space *namespace, decl *ir.Decl) { p.names[decl] = space.take(decl.Name) }

func (p *printer) constructors(pkg *ir.Package) []string {
	return each(pkg.Args, func(arg ir.Block) string {
		if nested, ok := arg.(*ir.Package); ok {
			return nested.TypeName + "(" + strings.Join(p.constructors(nested), ", ") + ")"
		}
		return p.names[arg.Declaration()] + "()"
	})
}

func each[T any](list []T, spell func(T) string) []string {
	texts := make([]string, len(list))
	for i, element := range list {
		texts[i] = spell(element)
	}
	return texts
}

func joined[T any](list []T, spell func(T) string) string {
	return strings.Join(each(list, spell), ", ")
}
