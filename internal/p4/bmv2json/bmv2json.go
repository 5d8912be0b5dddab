// Package bmv2json lifts the JSON that p4c compiles for BMv2's simple_switch to
// the lowered form, as a v1model program of the ordinary shape.
//
// The JSON's header instances, stacks and unions become the headers struct, and
// the fields of its metadata instances become the metadata struct. Every field
// is an unsigned bit string there; a sign belongs to the expressions that read
// it. Where the JSON and its P4 source would behave differently, the JSON counts.
package bmv2json

import (
	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/p4/arch"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

// Limits on what is lifted. The JSON is untrusted, and these bound the time and
// memory that it can cost. Package v1model bounds the memory that it declares.
const (
	// MaxSize is the most bytes of JSON.
	MaxSize = 16 << 20
	// MaxValues is the most objects, arrays, strings and numbers in it.
	MaxValues = 1 << 19
	// MaxNesting is how deep the JSON may nest, and how deep the branches of a
	// pipeline or an action may.
	MaxNesting = 400
	// MaxString is the most bytes in a string, and MaxName the most in a name.
	MaxString, MaxName = 1 << 15, 1 << 10
	// MaxWidth is the most bits in a field, and in a value that is computed.
	MaxWidth = 1 << 16
	// MaxNodes is the most tables and conditionals in a pipeline, and the most
	// primitives in an action once its loops are unrolled.
	MaxNodes = 1 << 14
	// MaxMembers is the most parser errors, and the most members of an enum or a union.
	MaxMembers = 256
	// maxWork bounds what a short document can multiply, such as an action that
	// many tables run. A step is about one node of the lifted program.
	maxWork = 1 << 20
)

// Lift returns the program that data describes, for which ir.Validate holds. Name
// is the file's name in errors, and the error is a source.Diagnostics.
//
// Info, which may be nil, is the P4Info that was compiled with the JSON. It gives
// IDs and what else the JSON does not say. A table that it lacks is hidden.
func Lift(name string, data []byte, info *p4configv1.P4Info) (program *ir.Program, err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case refusal:
			program, err = nil, source.Diagnostics{source.Diagnostic(cause)}
		default:
			panic(cause)
		}
	}()
	l := &lifter{root: parse(name, data), catalog: newCatalog(info)}
	program = l.program()
	if err := ir.Validate(program); err != nil {
		return nil, err
	}
	return program, nil
}

// refusal is the panic that ends lifting at the first fault.
type refusal source.Diagnostic

type lifter struct {
	root    node
	catalog *catalog
	work    int
	layout
	objects
	// block is the parser or control that is being lifted.
	block *block
}

// block is a parser or control under construction.
type block struct {
	*ir.Scope
	// The parameters by role. Those that the block lacks are nil.
	headers, metadata, standard ir.Expr
	// control is nil in the parser.
	control *ir.Control
	// body takes the statements that are emitted.
	body []ir.Stmt
	// data is what the action that is being lifted has as its parameters.
	data []*term
	// known is set while the counters of a loop are read as constants.
	known counts
}

func (l *lifter) spend(n node, steps int) {
	if l.work += steps; l.work > maxWork {
		n.refuse("the program is past the limit of %d steps of lifting; make it smaller", maxWork)
	}
}

func (l *lifter) emit(statement ir.Stmt) { l.block.body = append(l.block.body, statement) }

// collect returns the statements that lift emits.
func (l *lifter) collect(lift func()) []ir.Stmt {
	outer := l.block.body
	l.block.body = nil
	lift()
	inner := l.block.body
	l.block.body = outer
	return inner
}

func (l *lifter) local(n node, name string, t ir.Type) ir.Expr {
	l.spend(n, 4)
	variable := &ir.Var{Decl: ir.Decl{Name: name, Pos: n.pos()}, Type: t}
	l.block.Locals = append(l.block.Locals, variable)
	return &ir.Ref{Var: variable}
}

func (l *lifter) param(name string, direction ir.Direction, t ir.Type) ir.Expr {
	variable := &ir.Var{Decl: ir.Decl{Name: name, Pos: l.root.pos()}, Type: t, Direction: direction}
	l.block.Params = append(l.block.Params, variable)
	return &ir.Ref{Var: variable}
}

// beginControl starts a control that has the headers and the metadata.
func (l *lifter) beginControl(name string) *ir.Control {
	control := &ir.Control{Decl: ir.Decl{Name: name, Pos: l.root.pos()}}
	l.block = &block{Scope: &control.Scope, control: control}
	l.block.headers = l.param("hdr", ir.InOut, l.headersType)
	l.block.metadata = l.param("meta", ir.InOut, l.metadataType)
	return control
}

func (l *lifter) program() *ir.Program {
	l.checkFormat()
	program := &ir.Program{Architecture: ir.Architecture{Name: v1model.Name, Version: arch.DefaultVersion}}
	l.declareErrors()
	l.declareHeaders()
	program.Errors = l.errorNames
	program.Types = l.controllerHeaders()
	l.declareObjects()
	parser, verify := l.parser(), l.checksums("verify")
	l.ingress = l.pipeline("ingress")
	egress := l.pipeline("egress")
	l.restoreDropped()
	compute := l.checksums("update")
	program.Main = &ir.Package{
		Decl: ir.Decl{Name: "main", Pos: l.root.pos()}, TypeName: "V1Switch",
		Args: []ir.Block{parser, verify, l.ingress, egress, compute, l.deparser()},
	}
	program.Instances = l.shared
	return program
}

func (l *lifter) checkFormat() {
	if !l.root.has("header_types") {
		l.root.refuse(`this is not BMv2 JSON, which has "header_types"; compile the program with p4c-bm2-ss`)
	}
	if version := l.root.get("__meta__").get("version"); version.present() && version.at(0).number() != 2 {
		version.refuse("only version 2 of the format can be read; compile the program with p4c-bm2-ss")
	}
	if len(l.root.get("parsers").list()) > 1 || len(l.root.get("deparsers").list()) > 1 {
		l.root.refuse("a v1model switch has one parser and one deparser, and this program has more, as one for PSA or PNA does; compile it with p4c-bm2-ss")
	}
	for _, instance := range l.root.get("extern_instances").list() {
		instance.refuse("a v1model switch has no extern %q", instance.get("type").text())
	}
}

// only returns the one element of a list at the top of the document.
func (l *lifter) only(key string) node {
	list := l.root.get(key)
	if len(list.list()) != 1 {
		list.refuse("exactly one is needed")
	}
	return list.at(0)
}

// deparser also adds the JSON's primitives to the current block, the one that
// computes checksums: BMv2 runs them next, and a v1model deparser cannot write.
func (l *lifter) deparser() *ir.Control {
	n := l.only("deparsers")
	compute := l.block.control
	compute.Body = append(compute.Body, l.primitives(n.get("primitives"), nil)...)

	control := &ir.Control{Decl: ir.Decl{Name: "deparser", Pos: n.pos()}}
	l.block = &block{Scope: &control.Scope, control: control}
	l.param("packet", ir.None, &ir.Extern{Name: "packet_out"})
	l.block.headers = l.param("hdr", ir.In, l.headersType)
	for _, name := range n.get("order").list() {
		control.Body = append(control.Body, &ir.Emit{At: name.where(), X: l.whole(name, l.namedInstance(name).inPacket(name))})
	}
	return control
}
