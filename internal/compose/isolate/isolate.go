// Package isolate holds the passes that make a program fit to stand beside
// others in any architecture: its names and IDs become its own, and its code can
// neither skip what follows it, nor run forever, nor abort the device.
//
// Each pass changes a program in place, so it must be given a copy.
package isolate

import (
	"math/big"

	"github.com/sublet-p4/sublet/internal/p4/ir"
)

// When returns "if (cond) body" at the place of s. For a constant cond it returns
// the body or nothing.
func When(s ir.Stmt, cond ir.Expr, body ...ir.Stmt) []ir.Stmt {
	if constant, ok := cond.(*ir.Const); ok {
		if constant.Value.Sign() == 0 {
			return nil
		}
		return body
	}
	return []ir.Stmt{&ir.If{At: ir.At{Pos: s.Position()}, Cond: cond, Then: body}}
}

// InRange returns the condition 0 <= index < size, without the parts that the
// index's type makes certain.
func InRange(index ir.Expr, size *big.Int) ir.Expr {
	if constant, ok := index.(*ir.Const); ok {
		return ir.Truth(constant.Value.Sign() >= 0 && constant.Value.Cmp(size) < 0)
	}
	for under := ir.Below(index.Type()); under != nil; under = ir.Below(under) {
		index = ir.NewCast(under, index)
	}
	bits, ok := index.Type().(ir.Bits)
	if !ok {
		return ir.Truth(false)
	}
	var cond ir.Expr = ir.Truth(true)
	magnitude := bits.Width
	if bits.Signed {
		cond = ir.NewBinary(ir.Ge, index, ir.Number(bits, 0))
		magnitude--
	}
	if size.BitLen() <= magnitude {
		cond = both(cond, ir.NewBinary(ir.Lt, index, ir.NewConst(bits, size)))
	}
	return cond
}

func both(a, b ir.Expr) ir.Expr {
	switch {
	case isTrue(a):
		return b
	case isTrue(b):
		return a
	default:
		return ir.NewBinary(ir.And, a, b)
	}
}

func isTrue(e ir.Expr) bool { return ir.Equal(e, ir.Truth(true)) }

// Zero returns the value that a scalar of type t has in fresh metadata, or nil if
// t is no scalar.
func Zero(t ir.Type) ir.Expr {
	switch under := ir.Underlying(t).(type) {
	case ir.Bits:
		return ir.Number(t, 0)
	case *ir.Enum:
		if len(under.Members) > 0 {
			return &ir.Symbol{Of: t, Name: under.Members[0].Name}
		}
	case ir.Basic:
		if under == ir.Error {
			return coreError("NoError")
		}
		return ir.Number(t, 0)
	}
	return nil
}

func coreError(name string) ir.Expr { return &ir.Symbol{Of: ir.Error, Name: name} }

// addLocal declares a variable in a block.
func addLocal(scope *ir.Scope, name string, t ir.Type) ir.Expr {
	variable := &ir.Var{Decl: ir.Decl{Name: name}, Type: t}
	scope.Locals = append(scope.Locals, variable)
	return &ir.Ref{Var: variable}
}

// blocksOf returns a program's blocks of one kind.
func blocksOf[T ir.Block](program *ir.Program) []T {
	var blocks []T
	for _, block := range program.Main.Blocks() {
		if block, ok := block.(T); ok {
			blocks = append(blocks, block)
		}
	}
	return blocks
}
