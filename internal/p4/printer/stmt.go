package printer

import (
	"fmt"
	"strconv"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

func (p *printer) stmts(body []ir.Stmt) {
	for _, s := range body {
		p.stmt(s)
	}
}

func (p *printer) stmt(s ir.Stmt) {
	switch s := s.(type) {
	case *ir.If:
		p.conditional(p.expr(s.Cond), s.Then, s.Else)
	case *ir.Switch:
		p.braces("switch ("+p.expr(s.X)+")", func() {
			for _, c := range s.Cases {
				p.switchCase(each(c.Values, p.expr), c.Body)
			}
			p.defaultCase(s.Default)
		})
	case *ir.Apply:
		p.apply(s)
	default:
		p.line(p.simpleStmt(s), ";")
	}
}

func (p *printer) simpleStmt(s ir.Stmt) string {
	switch s := s.(type) {
	case *ir.Assign:
		return p.expr(s.Dst) + " = " + p.expr(s.Src)
	case *ir.CallAction:
		return p.actionCall(s.Action, s.Args)
	case *ir.Call:
		return p.externCall(s)
	case *ir.SetValid:
		if s.Valid {
			return p.expr(s.Header) + ".setValid()"
		}
		return p.expr(s.Header) + ".setInvalid()"
	case *ir.Shift:
		if s.Push {
			return p.expr(s.Stack) + ".push_front(" + strconv.Itoa(s.Count) + ")"
		}
		return p.expr(s.Stack) + ".pop_front(" + strconv.Itoa(s.Count) + ")"
	case *ir.Exit:
		return "exit"
	case *ir.Extract:
		if s.VarbitWidth != nil {
			return p.call(p.packet+".extract", s.Header, s.VarbitWidth)
		}
		return p.call(p.packet+".extract", s.Header)
	case *ir.Lookahead:
		return p.expr(s.Dst) + " = " + p.packet + ".lookahead<" + p.typeName(s.Dst.Type()) + ">()"
	case *ir.Advance:
		return p.call(p.packet+".advance", s.Bits)
	case *ir.Verify:
		return p.call("verify", s.Cond, s.Error)
	case *ir.Emit:
		return p.call(p.packet+".emit", s.X)
	default:
		panic(fmt.Sprintf("printer: unknown statement %T", s))
	}
}

func (p *printer) call(callee string, args ...ir.Expr) string {
	return callee + "(" + joined(args, p.expr) + ")"
}

// externCall writes type arguments only with a result or an alias, since every
// argument shows its own type.
func (p *printer) externCall(s *ir.Call) string {
	callee := identifier(s.Name)
	if s.Object != nil {
		callee = p.expr(s.Object) + "." + callee
	}
	if s.Result != nil {
		callee = p.expr(s.Result) + " = " + callee + p.typeArgs(s.TypeArgs)
	} else if s.Alias != "" {
		callee += "<" + p.aliases[s.Alias] + ">"
	}
	return callee + "(" + joined(s.Args, func(arg ir.Arg) string { return p.expr(arg.Value) }) + ")"
}

func (p *printer) conditional(condition string, then, otherwise []ir.Stmt) {
	p.line("if (", condition, ") {")
	for len(otherwise) > 0 {
		p.indented(func() { p.stmts(then) })
		if next, ok := otherwise[0].(*ir.If); ok && len(otherwise) == 1 {
			p.line("} else if (", p.expr(next.Cond), ") {")
			then, otherwise = next.Then, next.Else
		} else {
			p.line("} else {")
			then, otherwise = otherwise, nil
		}
	}
	p.finishBraces(func() { p.stmts(then) })
}

func (p *printer) apply(s *ir.Apply) {
	call := p.names[&s.Table.Decl] + ".apply()"
	switch {
	case len(s.Hit) > 0:
		p.conditional(call+".hit", s.Hit, s.Miss)
	case len(s.Miss) > 0:
		p.conditional(call+".miss", s.Miss, nil)
	case len(s.Cases)+len(s.Default) > 0:
		p.braces("switch ("+call+".action_run)", func() {
			for _, c := range s.Cases {
				p.switchCase(each(c.Actions, func(action *ir.Action) string { return p.actions[action].group.name }), c.Body)
			}
			p.defaultCase(s.Default)
		})
	default:
		p.line(call, ";")
	}
}

func (p *printer) switchCase(labels []string, body []ir.Stmt) {
	for i, label := range labels {
		if i < len(labels)-1 {
			p.line(label, ":")
		} else {
			p.braces(label+":", func() { p.stmts(body) })
		}
	}
}

func (p *printer) defaultCase(body []ir.Stmt) {
	if len(body) > 0 {
		p.switchCase([]string{"default"}, body)
	}
}
