package bmv2json

import (
	"math"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
)

func in(e ir.Expr) ir.Arg    { return ir.Arg{Direction: ir.In, Value: e} }
func out(e ir.Expr) ir.Arg   { return ir.Arg{Direction: ir.Out, Value: e} }
func inOut(e ir.Expr) ir.Arg { return ir.Arg{Direction: ir.InOut, Value: e} }
func fixed(e ir.Expr) ir.Arg { return ir.Arg{Value: e} }

func tupleOf(parts []ir.Expr) *ir.Composite {
	of := &ir.Tuple{}
	for _, part := range parts {
		of.Elements = append(of.Elements, part.Type())
	}
	return &ir.Composite{Of: of, Parts: parts}
}

func (l *lifter) call(n node, name string, args ...ir.Arg) {
	l.emit(&ir.Call{At: n.where(), Name: name, Args: args})
}

func method(n node, object *ir.Instance, name string, args ...ir.Arg) *ir.Call {
	return &ir.Call{At: n.where(), Object: &ir.InstanceRef{Instance: object}, Name: name, Args: args}
}

// word reads an index, a length or a session, of which BMv2 takes the low bits.
func (l *lifter) word(n node) ir.Arg { return in(l.low(l.term(n), 32)) }

// extern lifts the primitives that v1model has an extern for.
func (l *lifter) extern(n node, op string) {
	param := n.get("parameters").at
	switch op {
	case "drop":
		l.call(n, "mark_to_drop", inOut(l.standardMetadata(n)))
	case "mark_to_drop":
		l.markToDrop(n)
	case "truncate":
		l.call(n, op, l.word(param(0)))
	case "assert", "assume":
		l.call(n, op, in(l.test(param(0))))
	case "log_msg":
		l.log(n)
	case "generate_digest":
		l.call(n, "digest", l.word(param(0)), in(l.digest(param(1))))
	case "clone_ingress_pkt_to_egress":
		l.clone(n, "I2E")
	case "clone_egress_pkt_to_egress":
		l.clone(n, "E2E")
	case "resubmit", "recirculate":
		l.call(n, op+"_preserving_field_list", l.fieldList(param(0)))
	case "modify_field_with_hash_based_offset":
		l.hash(n)
	case "modify_field_rng_uniform":
		dst, least, greatest := l.numberDestination(param(0)), l.term(param(1)), l.term(param(2))
		of := dst.Type().(ir.Bits)
		if !least.fits(of) || !greatest.fits(of) {
			of = bits(64)
		}
		l.through(n, dst, of, func(result ir.Expr) {
			l.call(n, "random", out(result), in(l.typed(least, of)), in(l.typed(greatest, of)))
		})
	case "count":
		l.emit(method(n, object(param(0), "counter_array", l.counters), "count", l.word(param(1))))
	case "execute_meter":
		l.emit(method(n, object(param(0), "meter_array", l.meters), op, l.word(param(1)), out(l.numberDestination(param(2)))))
	case "register_read":
		l.readRegister(n)
	case "register_write":
		register := object(param(0), "register_array", l.registers)
		l.emit(method(n, register, "write", l.word(param(1)), in(l.convert(l.term(param(2)), register.Type.TypeArgs[0]))))
	default:
		n.refuse("a v1model switch has no primitive %q here", op)
	}
}

// object reads an operand of the type want, which names one of all.
func object[T any](n node, want string, all index[T]) T {
	kind, name := unwrap(n)
	if kind != want {
		n.refuse("a %s is needed here, and this is a %q", want, kind)
	}
	return all.lookup(name, want)
}

// through lets write put a value of another type into dst.
func (l *lifter) through(n node, dst ir.Expr, of ir.Type, write func(result ir.Expr)) {
	if ir.Identical(dst.Type(), of) {
		write(dst)
		return
	}
	result := l.local(n, "result", of)
	// An index that is out of bounds leaves the destination as it was.
	l.assign(n, result, l.termOf(n, dst))
	write(result)
	l.assign(n, dst, l.termOf(n, result))
}

func (l *lifter) readRegister(n node) {
	param := n.get("parameters").at
	dst, register := l.numberDestination(param(0)), object(param(1), "register_array", l.registers)
	of := register.Type.TypeArgs[0]
	if !isSymbolic(of) && ir.Width(dst.Type()) > ir.Width(of) {
		n.refuse("the destination is wider than the register's elements; read into a field of %d bits", ir.Width(of))
	}
	index := l.word(param(2))
	l.through(n, dst, of, func(result ir.Expr) { l.emit(method(n, register, "read", out(result), index)) })
}

// markToDrop may be given a copy of the standard metadata.
func (l *lifter) markToDrop(n node) {
	h := l.instance(n.get("parameters").at(0))
	if h.name == "standard_metadata" {
		l.call(n, "mark_to_drop", inOut(l.standardMetadata(n)))
		return
	}
	port, ok := h.of.offsets["egress_spec"]
	if !ok {
		n.refuse("mark_to_drop needs metadata that has an egress_spec")
	}
	l.assign(n, l.field(n, h, port).expr, l.termOf(n, ir.Number(bits(32), v1model.DropPort)))
	if group, ok := h.of.offsets["mcast_grp"]; ok {
		l.assign(n, l.field(n, h, group).expr, l.termOf(n, ir.Number(bits(32), 0)))
	}
}

func (l *lifter) log(n node) {
	param := n.get("parameters").at
	_, message := unwrap(param(0))
	l.spend(n, len(message.text())/16)
	args := []ir.Arg{fixed(&ir.Text{Value: message.text()})}
	// p4c writes an empty vector as an object.
	if _, vector := unwrap(param(1)); len(vector.items) > 0 {
		var values []ir.Expr
		for _, item := range vector.list() {
			t := l.term(item)
			values = append(values, l.typed(t, t.natural()))
		}
		args = append(args, in(tupleOf(values)))
	}
	l.call(n, "log_msg", args...)
}

func (l *lifter) clone(n node, kind string) {
	params := n.get("parameters")
	args := []ir.Arg{in(l.builtin("CloneType", kind)), l.word(params.at(0))}
	if len(params.items) > 1 {
		id := l.constant(params.at(1), 0, math.MaxUint16)
		if id != 0 && len(l.fieldLists.lookup(n, id, "field list").get("elements").list()) > 0 {
			l.call(n, "clone_preserving_field_list", append(args, l.fieldList(params.at(1)))...)
			return
		}
	}
	l.call(n, "clone", args...)
}

// fieldList marks the fields of a list with @field_list, and returns its index.
func (l *lifter) fieldList(id node) ir.Arg {
	list := l.fieldLists.lookup(id, l.constant(id, 0, math.MaxUint16), "field list")
	if l.listIndexes[list] != nil {
		return fixed(l.listIndexes[list])
	}
	if len(l.listIndexes) == math.MaxUint8 {
		list.refuse("v1model has no more than %d field lists", math.MaxUint8)
	}
	index := ir.Number(bits(8), int64(len(l.listIndexes)+1))
	l.listIndexes[list] = index
	marked := map[slot]bool{}
	for _, element := range list.get("elements").list() {
		kind, content := unwrap(element)
		if kind == "hexstr" {
			continue
		}
		s := l.slot(content)
		if s.header.locate != nil || l.intrinsic[s] != nil {
			element.refuse("a copy of a packet can keep only the program's own metadata; copy the field there, and mark that with @field_list")
		}
		if field := l.metadataField(s); !marked[s] {
			if marked[s] = true; len(field.Annotations) == 0 {
				field.Annotations = ir.Annotations{{Name: "field_list"}}
			}
			field.Annotations[0].Values = append(field.Annotations[0].Values, ir.AnnotationValue{Value: index})
		}
	}
	return fixed(index)
}

func (l *lifter) algorithm(n node) ir.Expr {
	if !slices.Contains(builtinEnums["HashAlgorithm"], n.text()) {
		n.refuse("v1model has no hash algorithm %q", n.text())
	}
	return l.builtin("HashAlgorithm", n.text())
}

// inputs reads what a hash covers, and reports whether the payload follows.
func (l *lifter) inputs(list node) (fields []ir.Expr, payload bool) {
	for _, n := range list.list() {
		if payload {
			n.refuse("the payload must be a calculation's last input")
		}
		switch kind, content := unwrap(n); kind {
		case "payload":
			payload = true
		case "header":
			h := l.namedInstance(content)
			for i := range h.of.Fields {
				fields = append(fields, l.hashed(l.field(n, h, i)))
			}
		case "hexstr":
			fields = append(fields, l.low(l.term(n), n.get("bitwidth").between(0, MaxWidth)))
		case "field":
			fields = append(fields, l.hashed(l.term(n)))
		default:
			n.refuse("a calculation has no input of the type %q", kind)
		}
	}
	return fields, payload
}

// hashed keeps a field as it stands, since a hash skips those of invalid headers.
func (l *lifter) hashed(t *term) ir.Expr {
	if t.writable && !isSymbolic(t.expr.Type()) {
		return t.expr
	}
	return l.low(t, t.width)
}

func (l *lifter) hash(n node) {
	param := n.get("parameters").at
	calculation := object(param(2), "calculation", l.calculations)
	fields, payload := l.inputs(calculation.get("input"))
	if payload {
		n.refuse("only a checksum can cover the payload")
	}
	operand := func(n node) ir.Arg {
		t := l.term(n)
		if t.fits(bits(32)) {
			return in(l.low(t, 32))
		}
		return in(l.low(t, 64))
	}
	l.call(n, "hash", out(l.numberDestination(param(0))), in(l.algorithm(calculation.get("algo"))),
		operand(param(1)), in(tupleOf(fields)), operand(param(3)))
}

// checksums lifts the control that does "verify" or "update".
func (l *lifter) checksums(verb string) *ir.Control {
	control := l.beginControl(verb + "_checksums")
	for _, n := range l.root.get("checksums").list() {
		if n.has(verb) && !n.get(verb).flag() {
			continue
		}
		if kind := n.get("type").text(); kind != "generic" {
			n.refuse("a checksum of the type %q comes from the P4_14 compiler; compile the program with p4c-bm2-ss", kind)
		}
		var condition ir.Expr = ir.Truth(true)
		if n.has("if_cond") {
			condition = l.test(n.get("if_cond"))
		}
		calculation := l.calculations.lookup(n.get("calculation"), "calculation")
		fields, payload := l.inputs(calculation.get("input"))
		name, sum := verb+"_checksum", in(l.writable(l.namedField(n.get("target"))))
		if payload {
			name += "_with_payload"
		}
		if verb == "update" {
			sum.Direction = ir.InOut
		}
		l.call(n, name, in(condition), in(tupleOf(fields)), sum, fixed(l.algorithm(calculation.get("algo"))))
	}
	control.Body = l.block.body
	return control
}
