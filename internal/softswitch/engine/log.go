package engine

import (
	"math/big"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// log compiles log_msg. Each "{}" of the format stands for the next part of the
// data, and stays as it is once there are no more.
func (b *builder) log(format string, data []ir.Expr) machine.Step {
	write := b.pipeline.options.Log
	if write == nil {
		return nil
	}
	if len(data) == 1 && ir.IsAggregate(data[0].Type()) {
		data = ir.Parts(data[0])
	}
	pieces := strings.SplitN(format, "{}", len(data)+1)
	values := make([]func(*machine.Frame) string, len(pieces)-1)
	for i := range values {
		values[i] = b.show(data[i])
	}
	return func(f *machine.Frame) bool {
		var message strings.Builder
		for i, value := range values {
			message.WriteString(pieces[i] + value(f))
		}
		write(message.String() + pieces[len(values)])
		return true
	}
}

// show compiles the text of a value: a number in decimal, and an aggregate as
// its parts in parentheses.
func (b *builder) show(e ir.Expr) func(*machine.Frame) string {
	if !ir.IsAggregate(e.Type()) {
		return b.showNumber(e)
	}
	var labels []string
	var values []func(*machine.Frame) string
	for i, part := range ir.Parts(e) {
		label := ""
		if record, ok := e.Type().(*ir.Record); ok {
			label = record.Fields[i].Name + ":"
		}
		labels, values = append(labels, label), append(values, b.show(part))
	}
	return func(f *machine.Frame) string {
		texts := make([]string, len(values))
		for i, value := range values {
			texts[i] = labels[i] + value(f)
		}
		return "(" + strings.Join(texts, ",") + ")"
	}
}

func (b *builder) showNumber(e ir.Expr) func(*machine.Frame) string {
	value, leaf := b.Vector(e), b.Leaves(e.Type())[0]
	bits, isBits := ir.Underlying(e.Type()).(ir.Bits)
	return func(f *machine.Frame) string {
		number := new(big.Int).SetBytes(leaf.Bytes(value(f)))
		if isBits {
			number = ir.NewConst(bits, number).Value
		}
		return number.String()
	}
}
