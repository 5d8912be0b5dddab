package v1model

import (
	"maps"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/source"
)

// operand is what an extern demands of an argument. The type checker lets more
// through, since the externs are generic and a program may declare its own.
type operand struct {
	// want completes "must be".
	want    string
	accepts func(ir.Expr) bool
}

// signature is an extern function, method or constructor.
type signature struct {
	operands []operand
	// optional is how many of the last operands may be left out.
	optional int
	// only is the block that the call must stand in, or "" for any.
	only string
}

func takes(operands ...operand) signature { return signature{operands: operands} }

func (s signature) in(block string) signature {
	s.only = block
	return s
}

// The names of the blocks, for messages.
const (
	inParser  = "the parser"
	inVerify  = "the control that verifies checksums"
	inIngress = "ingress"
	inEgress  = "egress"
	inCompute = "the control that computes checksums"
	inDeparse = "the deparser"
)

func isNumber(t ir.Type) bool {
	switch t := ir.Underlying(t).(type) {
	case ir.Bits, *ir.Enum:
		return true
	case ir.Basic:
		return t != ir.String
	}
	return false
}

// holdsOnly reports whether accepts is true of t and of every type inside it.
func holdsOnly(t ir.Type, accepts func(ir.Type) bool) bool {
	inner := true
	switch t := t.(type) {
	case *ir.Record:
		inner = !slices.ContainsFunc(t.Fields, func(f *ir.Field) bool { return !holdsOnly(f.Type, accepts) })
	case *ir.Tuple:
		inner = !slices.ContainsFunc(t.Elements, func(e ir.Type) bool { return !holdsOnly(e, accepts) })
	case *ir.Stack:
		inner = holdsOnly(t.Element, accepts)
	}
	return inner && accepts(t)
}

func isData(t ir.Type) bool {
	_, extern := t.(*ir.Extern)
	return !extern && t != ir.String
}

func member(names ...string) func(ir.Expr) bool {
	return func(e ir.Expr) bool {
		symbol, ok := e.(*ir.Symbol)
		return ok && slices.Contains(names, symbol.Name)
	}
}

var (
	number    = operand{"a number", func(e ir.Expr) bool { return isNumber(e.Type()) }}
	condition = operand{"a bool", func(e ir.Expr) bool { return ir.Underlying(e.Type()) == ir.Bool }}
	result    = operand{"a variable or field that holds a number", func(e ir.Expr) bool { return isNumber(e.Type()) && ir.Root(e) != nil }}
	data      = operand{"data, with no string or extern in it", func(e ir.Expr) bool { return holdsOnly(e.Type(), isData) }}
	variable  = operand{"a variable or field", func(e ir.Expr) bool { return ir.Root(e) != nil }}
	constant  = operand{"a constant number", func(e ir.Expr) bool {
		c, ok := e.(*ir.Const)
		return ok && c.Value.IsUint64()
	}}
	text = operand{"a constant string", func(e ir.Expr) bool {
		_, ok := e.(*ir.Text)
		return ok
	}}
	standardMetadata = operand{"the standard metadata", func(e ir.Expr) bool {
		record, ok := e.Type().(*ir.Record)
		return ok && ir.Root(e) != nil && record.Field("egress_spec") != nil &&
			!slices.ContainsFunc(record.Fields, func(f *ir.Field) bool { return !isNumber(f.Type) })
	}}
	algorithm = operand{"a constant member of HashAlgorithm",
		member("crc32", "crc32_custom", "crc16", "crc16_custom", "random", "identity", "csum16", "xor16")}
	cloneType   = operand{"a constant member of CloneType", member("I2E", "E2E")}
	counterType = operand{"a constant member of CounterType", member("packets", "bytes", "packets_and_bytes")}
	meterType   = operand{"a constant member of MeterType", member("packets", "bytes")}
)

var functions = map[string]signature{
	"assert":                            takes(condition),
	"assume":                            takes(condition),
	"clone":                             takes(cloneType, number),
	"clone_preserving_field_list":       takes(cloneType, number, constant),
	"digest":                            takes(number, data),
	"hash":                              takes(result, algorithm, number, data, number),
	"log_msg":                           {operands: []operand{text, data}, optional: 1},
	"mark_to_drop":                      takes(standardMetadata),
	"random":                            takes(result, number, number),
	"recirculate_preserving_field_list": takes(constant).in(inEgress),
	"resubmit_preserving_field_list":    takes(constant).in(inIngress),
	"truncate":                          takes(number),
	"update_checksum":                   takes(condition, data, result, algorithm).in(inCompute),
	"update_checksum_with_payload":      takes(condition, data, result, algorithm).in(inCompute),
	"verify_checksum":                   takes(condition, data, number, algorithm).in(inVerify),
	"verify_checksum_with_payload":      takes(condition, data, number, algorithm).in(inVerify),
}

// objects gives each extern type's methods, and its constructor under "".
var objects = map[string]map[string]signature{
	"action_profile":  {"": takes(constant)},
	"action_selector": {"": takes(algorithm, constant, constant)},
	"counter":         {"": takes(constant, counterType), "count": takes(number)},
	"direct_counter":  {"": takes(counterType), "count": takes()},
	"direct_meter":    {"": takes(meterType), "read": takes(result)},
	"meter":           {"": takes(constant, meterType), "execute_meter": takes(number, result)},
	"packet_in":       {"length": takes()},
	"register":        {"": takes(constant), "read": takes(variable, number), "write": takes(number, data)},
}

// replacements are what to use for the externs that v1model.p4 still declares
// and that BMv2 no longer runs.
var replacements = map[string]string{
	"Checksum16":  "verify_checksum and update_checksum",
	"clone3":      "clone_preserving_field_list",
	"recirculate": "recirculate_preserving_field_list",
	"resubmit":    "resubmit_preserving_field_list",
}

func (c *checker) unknownExtern(pos source.Pos, name string, known []string) {
	if replacement, ok := replacements[name]; ok {
		c.Add(pos, "v1model no longer runs %s; use %s", name, replacement)
		return
	}
	c.Add(pos, "a v1model switch has no extern %q%s", name, source.DidYouMean(name, known))
}

// arguments reports whether args suit a signature.
func (c *checker) arguments(pos source.Pos, name string, s signature, args []ir.Expr) bool {
	if len(args) > len(s.operands) || len(args) < len(s.operands)-s.optional {
		c.Add(pos, "v1model's %s takes %d arguments, and this one has %d", name, len(s.operands), len(args))
		return false
	}
	for i, arg := range args {
		if !s.operands[i].accepts(arg) {
			c.Add(pos, "argument %d of %s must be %s", i+1, name, s.operands[i].want)
			return false
		}
	}
	return true
}

func (c *checker) instance(instance *ir.Instance) {
	name := instance.Type.Name
	constructor, ok := objects[name][""]
	if !ok {
		c.unknownExtern(instance.Pos, name, slices.Collect(maps.Keys(objects)))
		return
	}
	if !c.arguments(instance.Pos, name, constructor, instance.Args) || name != "register" {
		return
	}
	storable := func(t ir.Type) bool { return isNumber(t) || ir.IsRecord(t, ir.Struct) }
	switch types := instance.Type.TypeArgs; {
	case len(types) == 0 || c.sizes.of(types[0]) > MaxPacketState || !holdsOnly(types[0], storable):
		c.Add(instance.Pos, "register %q must hold numbers, or small structs of numbers", instance.Name)
	case Size(instance) == 0:
		c.Add(instance.Pos, "register %q has no elements; give it a size of at least 1", instance.Name)
	}
}

func (c *checker) call(call *ir.Call, block string) {
	args := make([]ir.Expr, len(call.Args))
	for i, arg := range call.Args {
		args[i] = arg.Value
	}
	if call.Object != nil {
		c.method(call, args)
		return
	}
	s, ok := functions[call.Name]
	switch {
	case !ok:
		c.unknownExtern(call.Pos, call.Name, slices.Collect(maps.Keys(functions)))
	case call.Name == "mark_to_drop" && len(args) == 0:
		c.Add(call.Pos, "v1model no longer runs mark_to_drop(); pass it the standard metadata")
	case c.arguments(call.Pos, call.Name, s, args):
		if strings.HasPrefix(call.Name, "clone") {
			s.only = map[string]string{"I2E": inIngress, "E2E": inEgress}[args[0].(*ir.Symbol).Name]
		}
		if s.only != "" && s.only != block {
			c.Add(call.Pos, "this call of %s works only in %s, and stands in %s", call.Name, s.only, block)
		}
	}
}

func (c *checker) method(call *ir.Call, args []ir.Expr) {
	extern, ok := call.Object.Type().(*ir.Extern)
	object, declared := call.Object.(*ir.InstanceRef)
	if !ok || declared && objects[extern.Name] == nil {
		return // The declaration has been refused.
	}
	name := extern.Name + "." + call.Name
	s, ok := objects[extern.Name][call.Name]
	if !ok || !declared && extern.Name != "packet_in" {
		c.Add(call.Pos, "a v1model switch cannot call %s here", name)
		return
	}
	if !c.arguments(call.Pos, name, s, args) {
		return
	}
	if extern.Name == "register" {
		value := args[0]
		if call.Name == "write" {
			value = args[1]
		}
		if len(extern.TypeArgs) > 0 && !ir.Identical(value.Type(), extern.TypeArgs[0]) {
			c.Add(call.Pos, "the value of %s must have the type of the register's elements", name)
		}
	}
	if extern.Name == "direct_meter" && !c.attached[object.Instance] {
		c.Add(call.Pos, "direct meter %q belongs to no table; name it in a table's \"meters\" property", object.Instance.Name)
	}
}
