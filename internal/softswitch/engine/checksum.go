package engine

import (
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/hashing"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// algorithms has the members of HashAlgorithm but random. The custom CRCs keep
// BMv2's defaults, since P4Runtime has no way to set them.
var algorithms = map[string]hashing.Func{
	"crc32":        hashing.CRC32,
	"crc32_custom": hashing.CRC32,
	"crc16":        hashing.CRC16,
	"crc16_custom": hashing.CRC16,
	"identity":     hashing.Identity,
	"csum16":       hashing.Checksum16,
	"xor16":        hashing.XOR16,
}

// calculation compiles a hash of data, and of the unparsed bytes if payload is set.
func (b *builder) calculation(algorithm, data ir.Expr, payload bool) machine.Scalar {
	p, sum := b.pipeline, algorithms[algorithm.(*ir.Symbol).Name]
	if sum == nil {
		return func(f *machine.Frame) uint64 {
			f.Hold(&p.stateful)
			return p.random.Uint64()
		}
	}
	serialize := b.Serialize(data)
	if payload {
		return func(f *machine.Frame) uint64 { return sum(serialize(f, truncated(f, f.Packet[f.Offset:]))) }
	}
	return func(f *machine.Frame) uint64 { return sum(serialize(f, nil)) }
}

func hash(store func(*machine.Frame, uint64), sum, base, size machine.Scalar) machine.Step {
	return func(f *machine.Frame) bool {
		store(f, base(f)+sum(f)%max(size(f), 1))
		return true
	}
}

// verifyChecksum passes a checksum that lies in an invalid header, as BMv2 does.
func (b *builder) verifyChecksum(args []ir.Expr, payload bool) machine.Step {
	condition, present := b.Test(args[0]), b.Present(args[2])
	sum, expected := b.calculation(args[3], args[1], payload), b.Scalar(args[2])
	return func(f *machine.Frame) bool {
		if condition(f) && (present == nil || present(f)) && sum(f) != expected(f) {
			f.State[badChecksum] = 1
		}
		return true
	}
}

func (b *builder) updateChecksum(args []ir.Expr, payload bool) machine.Step {
	condition, sum, store := b.Test(args[0]), b.calculation(args[3], args[1], payload), b.Store(args[2])
	return func(f *machine.Frame) bool {
		if condition(f) {
			store(f, sum(f))
		}
		return true
	}
}

// groupChecksums turns each run of checksum calls whose conditions start by
// comparing one place with constants into a switch on that place. A checksum
// control allows no conditional, so this is how a program that is many programs
// chooses among them, and a packet should not pay for the others.
func groupChecksums(control *ir.Control) *ir.Control {
	grouped := *control
	grouped.Body = nil
	var open *ir.Switch
	for _, statement := range control.Body {
		place, value := checksumGuard(statement)
		if place == nil {
			grouped.Body, open = append(grouped.Body, statement), nil
			continue
		}
		if open == nil || !ir.Equal(open.X, place) {
			open = &ir.Switch{At: ir.At{Pos: statement.Position()}, X: place}
			grouped.Body = append(grouped.Body, open)
		}
		at := slices.IndexFunc(open.Cases, func(c ir.SwitchCase) bool { return ir.Equal(c.Values[0], value) })
		if at < 0 {
			at, open.Cases = len(open.Cases), append(open.Cases, ir.SwitchCase{Values: []ir.Expr{value}})
		}
		open.Cases[at].Body = append(open.Cases[at].Body, statement)
	}
	return &grouped
}

// checksumGuard returns a place and a constant, if the statement is a checksum
// call that acts only when they are equal and that does not change the place.
func checksumGuard(statement ir.Stmt) (place, value ir.Expr) {
	call, ok := statement.(*ir.Call)
	if !ok || call.Object != nil || !strings.Contains(call.Name, "_checksum") {
		return nil, nil
	}
	test, ok := call.Args[0].Value.(*ir.Binary)
	for ok && test.Op == ir.And {
		test, ok = test.X.(*ir.Binary)
	}
	if !ok || test.Op != ir.Eq || !isField(test.X) || ir.Overlap(test.X, call.Args[2].Value) {
		return nil, nil
	}
	if _, ok := test.Y.(*ir.Const); !ok {
		return nil, nil
	}
	return test.X, test.Y
}

// isField reports whether e is a variable or is selected from one by names alone.
func isField(e ir.Expr) bool {
	if field, ok := e.(*ir.FieldRef); ok {
		return isField(field.X)
	}
	_, ok := e.(*ir.Ref)
	return ok
}
