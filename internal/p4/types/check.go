package types

import (
	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
)

// Check checks a whole program. The error is a source.Diagnostics.
func Check(file *syntax.File) (*Info, error) {
	c := newChecker(file.Exprs)
	c.run(file)
	if err := c.errors.Err(); err != nil {
		return nil, err
	}
	return c.info, nil
}

// checker makes one pass over the program, since P4 declares before it uses.
type checker struct {
	surroundings
	usage
	info   *Info
	table  *typeTable
	errors source.Diagnostics
	// faults counts the errors, also those that quietly has hidden.
	faults int
	quiet  bool

	global     *scope
	matchKinds *scope
	errorNames map[string]*syntax.Ident
	// wellFormed holds the verdicts on types that were checked once.
	wellFormed map[Type]string
	inferences []inference
}

// surroundings say where in the program the checker is.
type surroundings struct {
	scope *scope
	// block is the enclosing parser or control, and routine the enclosing action
	// or function. Either may be nil.
	block, routine *Object
	// this is the type of the instance whose abstract methods are being defined.
	this     Type
	inLoop   bool
	inSelect bool
	// unreachable marks what is never evaluated, such as a branch that a constant
	// condition rules out.
	unreachable bool
}

// newChecker makes room for that many expressions, since a map that grows is copied.
func newChecker(exprs int) *checker {
	c := &checker{
		table:      newTypeTable(),
		matchKinds: &scope{},
		errorNames: map[string]*syntax.Ident{},
		wellFormed: map[Type]string{},
		usage:      usage{uses: map[*Object][]*Object{}, latent: map[*Object]source.Diagnostics{}},
	}
	c.info = &Info{
		Defs:        map[syntax.Node]*Object{},
		Uses:        make(map[syntax.Node]*Object, exprs/3),
		Types:       map[syntax.Type]Type{},
		Exprs:       make(map[syntax.Expr]*Operand, exprs),
		Calls:       map[syntax.Node]*Call{},
		Annotations: map[*syntax.Annotation][]AnnotationValue{},
		table:       c.table,
	}
	// Any other declaration hides a match kind, but for a table's key.
	c.global = &scope{outer: c.matchKinds}
	c.scope = c.global
	return c
}

// giveUp is the panic that ends a run at a limit. It never leaves the package.
type giveUp struct{}

func (c *checker) run(file *syntax.File) {
	defer func() {
		if p := recover(); p != nil && p != (giveUp{}) {
			panic(p)
		}
	}()
	// All declarations of errors make up one type, wherever they stand.
	for _, decl := range file.Decls {
		if decl, ok := decl.(*syntax.ErrorDecl); ok {
			c.errorDecl(decl)
		}
	}
	c.decls(file.Decls)
	c.findMain()
	c.reportUsed()
	if len(c.errors) == 0 {
		c.finishInference()
	}
}

func (c *checker) findMain() {
	for _, main := range c.global.objects["main"] {
		if block, ok := main.Type.(*Block); ok && main.Kind == Instance && block.Kind == syntax.PackageBlock {
			c.info.Main = main
		} else if is[*Extern](main.Type) {
			c.errorf(main.Decl, `"main" must be an instance of a package`)
		}
	}
}

func (c *checker) errorf(at syntax.Node, format string, args ...any) {
	c.report(source.Errorf(at.Position(), format, args...))
}

func (c *checker) report(d source.Diagnostic) {
	c.faults++
	if c.quiet || len(c.errors) > 0 && c.errors[len(c.errors)-1] == d {
		return
	}
	if len(c.errors) == MaxErrors {
		c.errors.Add(d.Pos, "too many errors; the rest of the program is not checked")
		panic(giveUp{})
	}
	c.errors = append(c.errors, d)
}

// quietly runs check with its errors hidden, and reports whether there were none.
func (c *checker) quietly(check func()) bool {
	faults, quiet, inferences := c.faults, c.quiet, len(c.inferences)
	c.quiet = true
	check()
	ok := c.faults == faults
	c.faults, c.quiet, c.inferences = faults, quiet, c.inferences[:inferences]
	return ok
}

// spend adds to the work done, and ends the run once that is over the budget.
func (c *checker) spend(at syntax.Node, steps int) {
	c.table.work += steps
	if c.table.work > maxWork {
		c.errors.Add(at.Position(), "the program is too complex: its types and constants need over %d steps to check", maxWork)
		panic(giveUp{})
	}
}

// enter opens a scope. The function that it returns restores all the surroundings.
func (c *checker) enter() (leave func()) {
	saved := c.surroundings
	c.scope = c.scope.inner()
	return func() { c.surroundings = saved }
}

func (c *checker) inParser() bool {
	return c.block != nil && c.block.Type.(*Block).Kind == syntax.ParserBlock
}

func (c *checker) inRoutine(kind ObjectKind) bool { return c.routine != nil && c.routine.Kind == kind }

func isFaulty(t Type) bool { return t.measured().faulty }
