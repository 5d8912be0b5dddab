package engine

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// Call compiles a call of an extern, whose arguments v1model.Open has checked.
func (b *builder) Call(call *ir.Call) machine.Step {
	args := make([]ir.Expr, len(call.Args))
	for i, arg := range call.Args {
		args[i] = arg.Value
	}
	if call.Object != nil {
		return b.method(call, args)
	}
	switch call.Name {
	case "mark_to_drop":
		return b.markToDrop(args[0])
	case "clone":
		return clone(b.Scalar(args[1]), 0)
	case "clone_preserving_field_list":
		return clone(b.Scalar(args[1]), b.fieldList(args[2]))
	case "resubmit_preserving_field_list":
		return request(wantResubmit, b.fieldList(args[0]))
	case "recirculate_preserving_field_list":
		return request(wantRecirculate, b.fieldList(args[0]))
	case "truncate":
		return truncate(b.Count(args[0]))
	case "digest":
		return b.digest(call, args[1])
	case "assert", "assume":
		return assert(b.Test(args[0]))
	case "random":
		return b.random(args[0], args[1], args[2])
	case "hash":
		return hash(b.Store(args[0]), b.calculation(args[1], args[3], false), b.Scalar(args[2]), b.Scalar(args[4]))
	case "verify_checksum", "verify_checksum_with_payload":
		return b.verifyChecksum(args, call.Name != "verify_checksum")
	case "update_checksum", "update_checksum_with_payload":
		return b.updateChecksum(args, call.Name != "update_checksum")
	case "log_msg":
		return b.log(args[0].(*ir.Text).Value, args[1:])
	}
	b.Refuse("the software switch has no extern %q", call.Name)
	return nil
}

func (b *builder) markToDrop(standard ir.Expr) machine.Step {
	port := b.Store(ir.Select(standard, "egress_spec"))
	group := func(*machine.Frame, uint64) {}
	if standard.Type().(*ir.Record).Field("mcast_grp") != nil {
		group = b.Store(ir.Select(standard, "mcast_grp"))
	}
	return func(f *machine.Frame) bool {
		port(f, v1model.DropPort)
		group(f, 0)
		return true
	}
}

// fieldList returns the index in code.fieldLists for a program's number.
func (b *builder) fieldList(number ir.Expr) int {
	id := number.(*ir.Const).Value.Uint64()
	if index, ok := b.fieldLists[id]; ok {
		return index
	}
	var words []int
	for _, field := range v1model.FieldList(&ir.Ref{Var: b.blocks.Parser.Roles.Metadata}, id) {
		address, size, _ := b.Address(field)
		for i := range size {
			words = append(words, address+i)
		}
	}
	b.fieldLists[id] = len(b.code.fieldLists)
	b.code.fieldLists = append(b.code.fieldLists, words)
	return b.fieldLists[id]
}

// request asks for the element with that index of some list.
func request(word, index int) machine.Step {
	return func(f *machine.Frame) bool {
		f.State[word] = uint64(index) + 1
		return true
	}
}

func clone(session machine.Scalar, list int) machine.Step {
	return func(f *machine.Frame) bool {
		f.State[wantClone], f.State[cloneList] = session(f)&v1model.MaxCloneSession+1, uint64(list)
		return true
	}
}

func truncate(length func(*machine.Frame) int) machine.Step {
	return func(f *machine.Frame) bool {
		if wanted := uint64(length(f)) + 1; f.State[wantTruncate] == 0 || wanted < f.State[wantTruncate] {
			f.State[wantTruncate] = wanted
		}
		return true
	}
}

// truncated returns as much of data as a call of truncate leaves.
func truncated(f *machine.Frame, data []byte) []byte {
	return data[:min(uint64(len(data)), f.State[wantTruncate]-1)]
}

func assert(condition machine.Test) machine.Step {
	return func(f *machine.Frame) bool {
		if condition(f) {
			return true
		}
		f.State[failedAssertion] = 1
		return false
	}
}

// digestSite is a call of digest, which keeps its data in a variable of its own.
type digestSite struct {
	name    string
	of      ir.Type
	leaves  []machine.Leaf
	outline []int
	value   machine.Vector
}

func (s *digestSite) read(f *machine.Frame) Digest {
	digest, value := Digest{Name: s.name, Type: s.of, Fields: make([][]byte, len(s.leaves))}, s.value(f)
	for i, leaf := range s.leaves {
		digest.Fields[i] = leaf.Bytes(value)
	}
	for _, offset := range s.outline {
		digest.Outline = append(digest.Outline, int(value[offset]))
	}
	return digest
}

func (b *builder) digest(call *ir.Call, data ir.Expr) machine.Step {
	kept := &ir.Ref{Var: &ir.Var{Type: data.Type()}}
	value, keep, want := b.Vector(data), b.StoreVector(kept), request(wantDigest, len(b.code.digests))
	b.code.digests = append(b.code.digests, digestSite{b.digestNames[call], data.Type(), b.Leaves(data.Type()), b.Outline(data.Type()), b.Vector(kept)})
	return func(f *machine.Frame) bool {
		keep(f, value(f))
		return want(f)
	}
}
