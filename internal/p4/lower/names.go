package lower

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/sublet-p4/sublet/internal/p4/constant"
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/syntax"
	"github.com/sublet-p4/sublet/internal/p4/types"
)

// decl returns a declaration that the control plane cannot see.
func (l *lowerer) decl(named *syntax.Named) ir.Decl {
	return ir.Decl{Name: named.Name.Name, Pos: named.Pos, Annotations: l.annotations(named.Annotations)}
}

// namedDecl returns a declaration whose control-plane name lies under prefix.
func (l *lowerer) namedDecl(prefix string, named *syntax.Named) ir.Decl {
	decl := l.decl(named)
	decl.ControlPlaneName = l.controlPlaneName(prefix, named)
	return decl
}

func (l *lowerer) controlPlaneName(prefix string, named *syntax.Named) string {
	name := qualify(prefix, l.givenName(named.Annotations, named.Name.Name))
	l.spend(len(name) / 4)
	return name
}

// typedefOf returns the typedef that t names, or nil.
func (l *lowerer) typedefOf(t syntax.Type) *syntax.TypedefDecl {
	if object := l.info.Uses[t]; object != nil {
		if decl, ok := object.Decl.(*syntax.TypedefDecl); ok && !decl.Distinct {
			return decl
		}
	}
	return nil
}

// givenName returns the text of @name, or else fallback.
func (l *lowerer) givenName(annotations syntax.Annotations, fallback string) string {
	annotation := annotations.Find("name")
	if annotation == nil {
		return fallback
	}
	if values := l.info.Annotations[annotation]; len(values) == 1 {
		if name, ok := values[0].Value.(constant.String); ok {
			return string(name)
		}
	}
	l.refuse(annotation.Pos, "@name takes one constant string")
	return ""
}

// qualify puts name under prefix, unless a leading dot makes it absolute.
func qualify(prefix, name string) string {
	if absolute, ok := strings.CutPrefix(name, "."); ok || prefix == "" {
		return absolute
	}
	return prefix + "." + name
}

// prefix returns the control-plane name of the instance that lowering is in.
func (l *lowerer) prefix() string {
	if l.scope.owner == nil {
		return ""
	}
	return l.scope.owner.path
}

func (l *lowerer) annotations(list syntax.Annotations) ir.Annotations {
	var lowered ir.Annotations
	for _, a := range list {
		if a.Name == "name" {
			continue
		}
		l.spend(nodeCost + 4*len(a.Body))
		annotation := ir.Annotation{Name: a.Name, Pos: a.Pos, Structured: a.Structured}
		for _, token := range a.Body {
			l.spend(len(token.Text))
			annotation.Tokens = append(annotation.Tokens, token.Text)
		}
		effects := l.capture(func() {
			for _, v := range l.info.Annotations[a] {
				annotation.Values = append(annotation.Values, ir.AnnotationValue{Key: v.Key, Value: l.typedValue(v.Type, v.Value)})
			}
		})
		if len(effects) > 0 {
			annotation.Values = nil
		}
		lowered = append(lowered, annotation)
	}
	return lowered
}

// topLevelName returns the prefix for what a top-level block declares. p4c names
// it after the block's type, and numbers a type that it has had to specialize.
func (l *lowerer) topLevelName(call *types.Call) string {
	name := call.Callee.Name
	if len(call.TypeArgs)+len(call.Args) == 0 || !l.specializes(call) {
		return name
	}
	base := numberSuffix.ReplaceAllString(name, "")
	name = base
	for n := 0; l.specialized[name] || l.isDeclared(name); n++ {
		l.spend(nodeCost)
		name = fmt.Sprintf("%s_%d", base, n)
	}
	l.specialized[name] = true
	return name
}

var numberSuffix = regexp.MustCompile(`_\d*$`)

func (l *lowerer) isDeclared(name string) bool {
	l.spend(len(l.file.Decls))
	return slices.ContainsFunc(l.file.Decls, func(decl syntax.Decl) bool {
		return l.info.Defs[decl] != nil && l.info.Defs[decl].Name == name
	})
}

// specializes reports whether a constructor's arguments are all constants, or
// objects that are constructed in place from such arguments.
func (l *lowerer) specializes(call *types.Call) bool {
	return !slices.ContainsFunc(call.Args, func(arg types.Arg) bool {
		if inner := l.info.Calls[arg.Value]; inner != nil && inner.Kind == types.Construct {
			return !l.specializes(inner)
		}
		return arg.Value != nil && isStatic(arg.Type)
	})
}

// specializedTypeName names a generic record after its arguments, as in Pair_bit8_bool.
func specializedTypeName(t *types.Record) string {
	name := t.Decl.Name.Name
	for _, arg := range t.TypeArgs {
		name += "_" + strings.ReplaceAll(arg.String(), ",", "_")
	}
	return strings.Map(func(r rune) rune {
		if r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, name)
}

// keyName spells a key's expression as the name of its match field.
func (l *lowerer) keyName(e syntax.Expr) string {
	if operand := l.info.Exprs[e]; operand != nil {
		if number, ok := operand.Value.(constant.Int); ok {
			return spellNumber(number, l.baseOf(e))
		}
	}
	switch e := e.(type) {
	case *syntax.Name:
		return e.Name
	case *syntax.Member:
		return l.memberName(e)
	case *syntax.Index:
		return l.keyName(e.X) + "[" + l.keyName(e.Index) + "]"
	case *syntax.Slice:
		return l.keyName(e.X) + "[" + l.keyName(e.High) + ":" + l.keyName(e.Low) + "]"
	case *syntax.Binary:
		if e.Op == syntax.BitAnd {
			return l.keyName(e.X) + " & " + l.keyName(e.Y)
		}
	case *syntax.Call:
		if call := l.info.Calls[e]; call.Kind == types.IsValid {
			return l.keyName(call.Receiver) + ".$valid$"
		}
	}
	l.refuse(e.Position(), "this key has no natural name; give it one with @name")
	return ""
}

func (l *lowerer) memberName(e *syntax.Member) string {
	name := e.Name
	if operand := l.info.Exprs[e.X]; operand != nil {
		if record, ok := operand.Type.(*types.Record); ok {
			name = l.givenName(record.Fields[record.FieldIndex(name)].Decl.Annotations, name)
		}
	}
	if absolute, ok := strings.CutPrefix(name, "."); ok {
		return absolute
	}
	return l.keyName(e.X) + "." + name
}

// baseOf returns the base of the leftmost literal in a constant expression, in
// which p4c goes on writing the result.
func (l *lowerer) baseOf(e syntax.Expr) int {
	for {
		l.spend(1)
		switch node := e.(type) {
		case *syntax.IntLit:
			return node.Base
		case *syntax.Binary:
			e = node.X
		case *syntax.Unary:
			e = node.X
		case *syntax.Cast:
			e = node.X
		case *syntax.Name:
			decl, ok := l.info.Uses[node].Decl.(*syntax.ConstDecl)
			if !ok {
				return 10
			}
			e = decl.Value
		default:
			return 10
		}
	}
}

func spellNumber(number constant.Int, base int) string {
	digits, negative := strings.CutPrefix(number.Text(base), "-")
	prefix := map[int]string{2: "0b", 8: "0o", 16: "0x"}[base]
	if negative {
		prefix = "-" + prefix
	}
	return prefix + digits
}
