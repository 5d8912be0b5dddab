package isolate

import (
	"slices"
	"strconv"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// coreErrors are the members of error that core.p4 declares, in its order.
var coreErrors = []string{
	"NoError", "PacketTooShort", "NoMatch", "StackOutOfBounds", "HeaderTooShort", "ParserTimeout", "ParserInvalidArgument",
}

// ErrorNames returns the composed program's name of each member of error that a
// program adds to core.p4's, or nil if there is none. Switches share these members by
// position, so each keeps the numbers that its keys, hashes and action data rely on.
func ErrorNames(program *ir.Program) (names map[string]string) {
	for i, name := range ownErrors(program) {
		if names == nil {
			names = map[string]string{}
		}
		names[name] = "SwitchError" + strconv.Itoa(len(coreErrors)+i)
	}
	return names
}

// Errors returns a program's members of error in the order of a composed one.
func Errors(program *ir.Program) []string { return slices.Concat(coreErrors, ownErrors(program)) }

func ownErrors(program *ir.Program) []string {
	return slices.DeleteFunc(slices.Clone(program.Errors), func(name string) bool { return slices.Contains(coreErrors, name) })
}

// CheckErrors refuses a program whose errors get other numbers when composed, since it
// declares some before core.p4's, if those numbers can show. The error is a source.Diagnostics.
func CheckErrors(program *ir.Program) error {
	if slices.Equal(program.Errors[:min(len(coreErrors), len(program.Errors))], coreErrors) {
		return nil
	}
	var faults source.Diagnostics
	check := func(pos source.Pos, t ir.Type) {
		if holdsError(t) {
			faults.Add(pos, "the number of an error shows here, and would change beside other switches; declare the program's errors after it includes core.p4")
		}
	}
	for _, control := range blocksOf[*ir.Control](program) {
		for _, table := range control.Tables {
			for _, key := range table.Keys {
				check(key.Pos, key.Expr.Type())
			}
			for _, listed := range table.Actions {
				for _, param := range listed.Action.Params {
					check(param.Pos, param.Type)
				}
			}
		}
	}
	ir.WalkBlock(program.Main, func(s ir.Stmt) bool {
		if call, ok := s.(*ir.Call); ok && call.Object == nil {
			for _, arg := range call.Args {
				// What a call only reads, it may hash or send on.
				if arg.Direction == ir.In {
					check(call.Pos, arg.Value.Type())
				}
			}
		}
		return true
	})
	return faults.Err()
}

func holdsError(t ir.Type) bool {
	switch t := ir.Underlying(t).(type) {
	case *ir.Record:
		return slices.ContainsFunc(t.Fields, func(f *ir.Field) bool { return holdsError(f.Type) })
	case *ir.Tuple:
		return slices.ContainsFunc(t.Elements, holdsError)
	default:
		return t == ir.Type(ir.Error)
	}
}
