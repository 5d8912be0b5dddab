// Package lower turns a checked P4_16 program into the form of package ir.
//
// It starts at the instance "main" and runs through the source as an interpreter
// would, writing down what cannot be known before a packet arrives. So each call
// is inlined, each loop unrolled and each generic specialized where it is met.
// Control-plane names are those that the reference compiler, p4c, gives.
package lower

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// ErrNoSwitch is wrapped by the error for a valid program that has no main, or
// whose main belongs to no known architecture.
var ErrNoSwitch = errors.New("the program has no switch to run")

// Limits on what inlining and unrolling may make of an untrusted program.
const (
	// MaxNodes is about the most expressions, statements and declarations in a
	// lowered program.
	MaxNodes = 1 << 19
	// MaxIterations is the most times that the body of one loop is unrolled.
	MaxIterations = 4096
	// MaxDepth is how deep calls, statements and expressions may be nested in all.
	MaxDepth = 2 * syntax.MaxNesting
)

// nodeCost is the work of making a node, where that of looking at one is 1.
const nodeCost = 16

// internalError starts the message for a fault of this package, not of the program.
const internalError = "internal error in the compiler"

// Program lowers a program for which types.Check returned info. The error wraps
// ErrNoSwitch, or else is a source.Diagnostics that says what cannot be lowered.
func Program(file *syntax.File, info *types.Info) (*ir.Program, error) {
	if info.Main == nil {
		return nil, fmt.Errorf("%w: it declares no package instance named main", ErrNoSwitch)
	}
	name := info.Main.Type.(*types.Block).Object.Name
	target, known := architectureOf(name)
	if !known {
		return nil, fmt.Errorf("%w: main is a %s, which belongs to no supported architecture", ErrNoSwitch, name)
	}
	return programFor(target, file, info)
}

func programFor(target architecture, file *syntax.File, info *types.Info) (program *ir.Program, err error) {
	l := &lowerer{
		info: info, file: file, target: target,
		program: &ir.Program{}, types: map[types.Type]ir.Type{}, specialized: map[string]bool{},
		effectless: map[string]bool{}, dispensable: map[*ir.Instance]bool{},
		global: newScope(nil, nil), top: newTopBlock(),
	}
	l.scope = l.global
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case source.Diagnostic:
			err = source.Diagnostics{cause}
		case runtime.Error:
			// One tenant's program must not end a server that compiles for many.
			err = source.Diagnostics{source.Errorf(l.pos, "%s: %v", internalError, cause)}
		default:
			panic(cause)
		}
	}()
	l.declareGlobals()
	l.program.Main = l.mainPackage()
	l.dropDispensable()
	var faults source.Diagnostics
	if errors.As(ir.Validate(l.program), &faults) {
		l.refuse(faults[0].Pos, "%s: %s", internalError, faults[0].Message)
	}
	return l.program, nil
}

// lowerer holds the state of one lowering. A refusal unwinds it by a panic with
// a source.Diagnostic, which programFor returns.
type lowerer struct {
	info    *types.Info
	file    *syntax.File
	target  architecture
	program *ir.Program
	types   map[types.Type]ir.Type
	global  *scope
	// noAction is the default of a table that names none.
	noAction *action
	// specialized holds the names given to top-level blocks that have arguments.
	specialized map[string]bool
	// effectless marks the extern methods, by coreName, that only write their arguments.
	effectless map[string]bool
	// dispensable marks the externs that exist only if something uses them.
	dispensable map[*ir.Instance]bool
	// declared counts tables and actions, which keep the order of their declarations.
	declared    int
	work, depth int

	top *topBlock
	frame
}

// frame is where in the source lowering is, and where its statements go.
type frame struct {
	scope *scope
	pos   source.Pos
	out   []ir.Stmt
	// known holds the variables whose values are constants at the end of out. It
	// is nil outside loops, where folding more than p4c does would drop tables
	// from the P4Info that p4c keeps.
	known    map[*ir.Var]*ir.Const
	inAction bool
	// result takes the value of a return statement.
	result                        ir.Expr
	onReturn, onBreak, onContinue *label
}

func (l *lowerer) refuse(pos source.Pos, format string, args ...any) {
	panic(source.Errorf(pos, format, args...))
}

func (l *lowerer) spend(work int) {
	l.work += work
	if l.work > MaxNodes*nodeCost {
		l.refuse(l.pos, "with its calls inlined and its loops unrolled, the program is past the limit of %d operations; "+
			"make fewer calls or shorter loops", MaxNodes)
	}
}

// spendOn accounts for an expression that comes to stand at one more place.
func (l *lowerer) spendOn(e ir.Expr) {
	ir.WalkExpr(e, func(e ir.Expr) bool {
		l.spend(1)
		switch e := e.(type) {
		case *ir.Const:
			l.spend(len(e.Value.Bits()))
		case *ir.Composite:
			l.spend(len(e.Parts) * nodeCost)
		}
		return true
	})
}

// descend accounts for one node and one level of nesting, which ascend ends.
func (l *lowerer) descend() {
	// Asking an expression for its type takes time in proportion to its depth.
	l.spend(nodeCost + l.depth/4)
	l.depth++
	if l.depth > MaxDepth {
		l.refuse(l.pos, "with its calls inlined, the program is nested deeper than the limit of %d levels", MaxDepth)
	}
}

func (l *lowerer) ascend() { l.depth-- }

// detached runs build in a frame of its own and returns what it emitted. That is
// for code which runs at another time than the statements around it.
func (l *lowerer) detached(s *scope, build func()) []ir.Stmt {
	outer := l.frame
	l.frame = frame{scope: s, pos: outer.pos}
	build()
	body := l.out
	l.frame = outer
	return body
}

func (l *lowerer) declareGlobals() {
	l.program.Architecture.Name = l.target.name
	for _, member := range l.info.Errors {
		l.program.Errors = append(l.program.Errors, member.Name)
	}
	for _, decl := range l.file.Decls {
		l.pos = decl.Position()
		object := l.info.Defs[decl]
		switch decl := decl.(type) {
		case *syntax.ConstDecl:
			if object.Name == l.target.versionConstant {
				l.program.Architecture.Version = l.smallNumber(decl.Value)
			}
		case *syntax.StructDecl, *syntax.EnumDecl, *syntax.TypedefDecl:
			l.listType(object)
		case *syntax.ActionDecl:
			a := &action{object: object, scope: l.global, name: l.controlPlaneName("", &decl.Named)}
			l.global.bindings[object] = binding{action: a}
			if object.Name == "NoAction" {
				l.noAction = a
			}
		case *syntax.InstanceDecl:
			if _, ok := elementType(object.Type).(*types.Extern); ok {
				l.declareInstance(decl)
			}
		}
	}
}

// architecture is what lowering must know of an architecture's include file.
type architecture struct {
	name            string
	versionConstant string
	// types are known by name, since a program may carry a copy of the file.
	types []string
}

// architectureOf returns the architecture whose main has that package type.
func architectureOf(packageName string) (architecture, bool) {
	if packageName == "V1Switch" {
		return architecture{
			name: "v1model", versionConstant: "__v1model_version",
			types: []string{"standard_metadata_t", "CounterType", "MeterType", "HashAlgorithm", "CloneType"},
		}, true
	}
	return architecture{}, false
}
