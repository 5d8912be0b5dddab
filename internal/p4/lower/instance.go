package lower

import (
	"fmt"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// topBlock collects what belongs to the top-level parser or control that is
// being lowered, from all the instances that are inlined into it.
type topBlock struct {
	isParser bool
	locals   []*ir.Var
	globals  map[*types.Object]binding
	externs  []ownedExtern
	// applied holds the inlined instances, each before those that it applies.
	applied []*instance
	// regions maps the "if (true)" around each inlined control to its application.
	regions   map[*ir.If]*application
	tables    []*table
	variants  map[*action][]variant
	actions   []*ir.Action
	order     map[*ir.Action]int
	states    []*ir.State
	valueSets []*ir.ValueSet
	// auxiliary marks the states that may be merged into their neighbours.
	auxiliary map[*ir.State]bool
}

// ownedExtern is an extern object, which exists if its owner is ever applied.
type ownedExtern struct {
	*ir.Instance
	owner *instance
	// table is the table in whose property it is constructed, or nil.
	table *ir.Table
}

func newTopBlock() *topBlock {
	return &topBlock{
		globals: map[*types.Object]binding{}, regions: map[*ir.If]*application{},
		variants: map[*action][]variant{}, order: map[*ir.Action]int{}, auxiliary: map[*ir.State]bool{},
	}
}

// instance is an instance of a parser or control.
type instance struct {
	object *types.Object
	// path is its control-plane name.
	path  string
	scope *scope
	// direct holds the instances that it applies without declaring them.
	direct map[*syntax.Call]*instance
	isTop  bool
	// params has a variable for each apply parameter that has a direction.
	params       []*ir.Ref
	applications []*application
}

func (l *lowerer) mainPackage() *ir.Package {
	decl := l.info.Main.Decl.(*syntax.InstanceDecl)
	return l.packageOf(l.info.Calls[decl], l.decl(&decl.Named))
}

func (l *lowerer) packageOf(call *types.Call, decl ir.Decl) *ir.Package {
	l.descend()
	defer l.ascend()
	lowered := &ir.Package{Decl: decl, TypeName: call.Callee.Name}
	// A default argument may mention the package's type parameters.
	l.detached(newScope(l.global, l.typeArguments(call)), func() {
		for _, arg := range call.Args {
			if arg.Value != nil {
				lowered.Args = append(lowered.Args, l.packageArgument(arg.Value))
			}
		}
	})
	return lowered
}

func (l *lowerer) packageArgument(e syntax.Expr) ir.Block {
	l.pos = e.Position()
	call := l.info.Calls[e]
	if name, ok := e.(*syntax.Name); ok {
		call = l.info.Calls[l.info.Uses[name].Decl]
	}
	var block *types.Block
	if call != nil && call.Kind == types.Construct {
		block, _ = call.Result.(*types.Block)
	}
	if block == nil {
		l.refuse(e.Position(), "an argument of a package must be a parser, a control or a package, constructed here or named")
	}
	if block.Kind == syntax.PackageBlock {
		return l.packageOf(call, ir.Decl{Name: call.Callee.Name, Pos: e.Position()})
	}
	l.top = newTopBlock()
	l.top.isParser = block.Kind == syntax.ParserBlock
	inst := l.instantiate(call, l.topLevelName(call))
	inst.isTop = true
	var lowered ir.Block
	l.detached(inst.scope, func() { lowered = l.topLevel(inst) })
	return lowered
}

func (l *lowerer) topLevel(inst *instance) ir.Block {
	l.pos = inst.object.Decl.Position()
	var params []*ir.Var
	for _, param := range inst.object.Params {
		v := &ir.Var{Decl: l.decl(&param.Decl.(*syntax.Param).Named), Type: l.typ(param.Type), Direction: direction(param)}
		l.scope.bindings[param] = binding{value: &ir.Ref{Var: v}}
		params = append(params, v)
	}
	l.runBlock(inst, ir.Accept)
	if decl, ok := inst.object.Decl.(*syntax.ParserDecl); ok {
		return l.finishParser(&ir.Parser{Decl: l.decl(&decl.Named), Scope: ir.Scope{Params: params}})
	}
	decl := inst.object.Decl.(*syntax.ControlDecl)
	return l.finishControl(&ir.Control{Decl: l.decl(&decl.Named), Scope: ir.Scope{Params: params}, Body: l.out})
}

func direction(param *types.Object) ir.Direction {
	directions := [...]ir.Direction{syntax.In: ir.In, syntax.Out: ir.Out, syntax.InOut: ir.InOut}
	return directions[param.Direction]
}

func (inst *instance) locals() []syntax.Decl {
	if decl, ok := inst.object.Decl.(*syntax.ParserDecl); ok {
		return decl.Locals
	}
	return inst.object.Decl.(*syntax.ControlDecl).Locals
}

// runBlock emits one run of an instance whose parameters are bound. A parser goes
// on to the state accept.
func (l *lowerer) runBlock(inst *instance, accept *ir.State) {
	l.spend(len(inst.locals()))
	for _, decl := range inst.locals() {
		if variable, ok := decl.(*syntax.VarDecl); ok {
			l.stmt(variable)
		}
	}
	if decl, ok := inst.object.Decl.(*syntax.ParserDecl); ok {
		l.emit(&enter{At: l.at(), start: l.states(decl, accept), accept: accept})
		return
	}
	l.returnable(inst.object.Decl.(*syntax.ControlDecl).Body, nil)
}

// instantiate makes the instance that a constructor call or a direct application
// asks for, and all the instances within it.
func (l *lowerer) instantiate(call *types.Call, path string) *instance {
	l.descend()
	defer l.ascend()
	l.spend(8 * nodeCost)
	object := call.Callee
	if _, abstract := object.Decl.(*syntax.BlockTypeDecl); abstract {
		l.refuse(l.pos, "%s has no body, so an instance of it can only be an argument of a package", object.Name)
	}
	inst := &instance{object: object, path: path, direct: map[*syntax.Call]*instance{}}
	inst.scope = newScope(l.global, l.typeArguments(call))
	inst.scope.owner = inst
	for i, param := range object.ConstructorParams {
		value := param.Decl.(*syntax.Param).Default
		if call.Kind == types.Construct {
			value = call.Args[i].Value
		}
		if value != nil {
			inst.scope.bindings[param] = l.constructorArgument(value, param, inst)
		}
	}
	l.detached(inst.scope, func() {
		for _, decl := range inst.locals() {
			l.declareLocal(decl)
		}
	})
	return inst
}

// typeArguments returns what the callee's type parameters stand for.
func (l *lowerer) typeArguments(call *types.Call) types.Substitution {
	arguments := types.Substitution{}
	for param, t := range call.Bindings {
		l.spend(nodeCost)
		arguments[param] = l.concrete(t)
	}
	return arguments
}

// constructorArgument evaluates an argument of inst. An object that is
// constructed in place is named as if inst declared it under the parameter's name.
func (l *lowerer) constructorArgument(e syntax.Expr, param *types.Object, inst *instance) binding {
	if call := l.info.Calls[e]; call != nil && call.Kind == types.Construct {
		return l.construct(call, ir.Decl{Name: param.Name, Pos: e.Position(), ControlPlaneName: qualify(inst.path, param.Name)}, inst)
	}
	t := l.info.Substitute(param.Type, inst.scope.typeArgs)
	if isStatic(t) {
		return l.static(e)
	}
	return binding{value: l.adapt(l.constant(e, "a constructor's argument"), t)}
}

func (l *lowerer) declareLocal(decl syntax.Decl) {
	l.spend(nodeCost)
	l.pos = decl.Position()
	l.declared++
	object := l.info.Defs[decl]
	switch decl := decl.(type) {
	case *syntax.ConstDecl:
		l.declareConstant(decl)
	case *syntax.InstanceDecl:
		l.declareInstance(decl)
	case *syntax.ActionDecl:
		name := l.controlPlaneName(l.prefix(), &decl.Named)
		l.scope.bindings[object] = binding{action: &action{object: object, scope: l.scope, name: name, order: l.declared}}
	case *syntax.TableDecl:
		l.scope.bindings[object] = binding{table: &table{decl: decl, scope: l.scope, order: l.declared}}
	case *syntax.ValueSetDecl:
		l.scope.bindings[object] = binding{valueSet: &ir.ValueSet{
			Decl: l.namedDecl(l.prefix(), &decl.Named), Element: l.typ(object.Type), Size: l.smallNumber(decl.Size),
		}}
	}
}

func (l *lowerer) declareInstance(decl *syntax.InstanceDecl) {
	if len(decl.Body) > 0 {
		l.refuse(decl.Pos, "instance %q implements abstract methods, which no supported architecture calls", decl.Name.Name)
	}
	object := l.info.Defs[decl]
	made := l.constructAll(l.info.Calls[decl], object.Type, l.namedDecl(l.prefix(), &decl.Named))
	if extern, ok := made.value.(*ir.InstanceRef); ok && l.typedefOf(decl.Type) != nil {
		l.dispensable[extern.Instance] = true
	}
	l.scope.bindings[object] = made
}

// constructAll makes one object, or one for each element if t is an array.
func (l *lowerer) constructAll(call *types.Call, t types.Type, decl ir.Decl) binding {
	array, ok := t.(*types.Array)
	if !ok {
		return l.construct(call, decl, l.scope.owner)
	}
	var elements []binding
	for i := range array.Size {
		element := decl
		element.Name = fmt.Sprintf("%s_%d", decl.Name, i)
		element.ControlPlaneName = fmt.Sprintf("%s[%d]", decl.ControlPlaneName, i)
		l.spend(nodeCost + len(element.ControlPlaneName))
		elements = append(elements, l.constructAll(call, array.Elem, element))
	}
	return binding{elements: elements}
}

// construct makes an object for owner, or for the whole program if that is nil.
func (l *lowerer) construct(call *types.Call, decl ir.Decl, owner *instance) binding {
	if _, ok := elementType(call.Result).(*types.Block); ok {
		return binding{instance: l.instantiate(call, decl.ControlPlaneName)}
	}
	l.descend()
	defer l.ascend()
	object := &ir.Instance{Decl: decl, Type: l.typ(elementType(call.Result)).(*ir.Extern)}
	for _, arg := range l.present(call) {
		object.Args = append(object.Args, l.adapt(l.staticValue(arg.Value, "a constructor's argument"), arg.Type))
	}
	if owner == nil {
		l.program.Instances = append(l.program.Instances, object)
	} else {
		l.top.externs = append(l.top.externs, ownedExtern{Instance: object, owner: owner})
	}
	return binding{value: &ir.InstanceRef{Instance: object}}
}

// staticValue lowers e, which must be a constant or an extern object since it is what.
func (l *lowerer) staticValue(e syntax.Expr, what string) ir.Expr {
	if isStatic(l.concrete(l.info.Exprs[e].Type)) {
		return l.expr(e)
	}
	return l.constant(e, what)
}

// present returns an extern's arguments without the optional ones that are absent.
func (l *lowerer) present(call *types.Call) []types.Arg {
	args := call.Args
	for len(args) > 0 && args[len(args)-1].Value == nil {
		args = args[:len(args)-1]
	}
	for _, arg := range args {
		if arg.Value == nil {
			l.refuse(l.pos, "optional argument %q must be given, since a later one is", arg.Param.Name)
		}
	}
	return args
}
