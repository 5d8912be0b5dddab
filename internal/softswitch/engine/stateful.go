package engine

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// objectOf returns the declared object whose method is called, or nil.
func objectOf(call *ir.Call) *ir.Instance {
	if object, ok := call.Object.(*ir.InstanceRef); ok {
		return object.Instance
	}
	return nil
}

// method compiles a call of an extern object's method. As on BMv2, one with an
// index out of range does nothing, and leaves its result as it was.
func (b *builder) method(call *ir.Call, args []ir.Expr) machine.Step {
	object := objectOf(call)
	switch call.Object.Type().(*ir.Extern).Name + "." + call.Name {
	case "counter.count":
		return count(b.counters[object], b.Count(args[0]))
	case "meter.execute_meter":
		return executeMeter(b.meters[object], b.Count(args[0]), meterCost(object.Args[1]), b.Store(args[1]))
	case "direct_meter.read":
		return readColor(b.Scalar(&ir.Ref{Var: b.colors[object]}), b.Store(args[0]))
	case "register.read":
		return b.readRegister(b.registers[object], b.Count(args[1]), b.StoreVector(args[0]))
	case "register.write":
		return b.writeRegister(b.registers[object], b.Count(args[0]), b.Vector(args[1]))
	case "packet_in.length":
		return b.packetLength(call.Result)
	default:
		// A direct counter counts with its table, whether or not count is called.
		return nil
	}
}

func count(counters *Counters, index func(*machine.Frame) int) machine.Step {
	return func(f *machine.Frame) bool {
		if counter := counters.At(index(f)); counter != nil {
			counter.Add(f.Length)
		}
		return true
	}
}

// meterCost returns the tokens that a packet costs, for a member of MeterType.
func meterCost(unit ir.Expr) func(*machine.Frame) int {
	if unit.(*ir.Symbol).Name == "bytes" {
		return func(f *machine.Frame) int { return f.Length }
	}
	return func(*machine.Frame) int { return 1 }
}

func executeMeter(meters *Meters, index, cost func(*machine.Frame) int, store func(*machine.Frame, uint64)) machine.Step {
	return func(f *machine.Frame) bool {
		if meter := meters.At(index(f)); meter != nil {
			store(f, uint64(meter.Execute(f.Now, cost(f))))
		}
		return true
	}
}

func readColor(kept machine.Scalar, store func(*machine.Frame, uint64)) machine.Step {
	return func(f *machine.Frame) bool {
		if color := kept(f); color != 0 {
			store(f, color-1)
		}
		return true
	}
}

func (b *builder) readRegister(register *Register, index func(*machine.Frame) int, store func(*machine.Frame, []uint64)) machine.Step {
	lock := &b.pipeline.stateful
	return func(f *machine.Frame) bool {
		if cell := register.Cell(index(f)); cell != nil {
			f.Hold(lock)
			store(f, cell)
		}
		return true
	}
}

func (b *builder) writeRegister(register *Register, index func(*machine.Frame) int, value machine.Vector) machine.Step {
	lock := &b.pipeline.stateful
	return func(f *machine.Frame) bool {
		f.Hold(lock)
		copy(register.Cell(index(f)), value(f))
		return true
	}
}

func (b *builder) packetLength(result ir.Expr) machine.Step {
	if result == nil {
		return nil
	}
	store := b.Store(result)
	return func(f *machine.Frame) bool {
		store(f, uint64(len(f.Packet)))
		return true
	}
}

// random leaves its result as it was if the range is empty.
func (b *builder) random(result, low, high ir.Expr) machine.Step {
	p, store, first, last := b.pipeline, b.Store(result), b.Scalar(low), b.Scalar(high)
	return func(f *machine.Frame) bool {
		low, high := first(f), last(f)
		if low > high {
			return true
		}
		f.Hold(&p.stateful)
		if choices := high - low + 1; choices != 0 {
			store(f, low+p.random.Uint64N(choices))
		} else {
			store(f, p.random.Uint64())
		}
		return true
	}
}
