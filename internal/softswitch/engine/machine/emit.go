package machine

import (
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// manyHeaders is the number of headers from which a deparser looks only at
// those on the frame's written pages.
const manyHeaders = 48

// output is something to serialise, unless it is in an invalid header.
type output struct {
	place
	format *format
}

func (o *output) write(f *Frame, w *bitvec.Writer) {
	address := o.address(f)
	if o.header == noHeader || f.State[address-o.offset+o.header] != 0 {
		o.format.write(w, f.State[address:])
	}
}

// appendOutputs splits a value into its headers and what lies outside them.
func (c *Compiler) appendOutputs(outputs []output, p place, t ir.Type) []output {
	if isHeader(t) {
		p.header = p.offset
	}
	if p.header != noHeader || !ir.IsAggregate(ir.Underlying(t)) {
		return append(outputs, output{p, c.format(t)})
	}
	c.parts(t, func(offset int, part ir.Type) {
		outputs = c.appendOutputs(outputs, p.part(offset, c.shape(part).size), part)
	})
	return outputs
}

func (c *Compiler) appendOutputsOf(outputs []output, e ir.Expr) []output {
	composite, ok := e.(*ir.Composite)
	if !ok || isHeader(e.Type()) {
		return c.appendOutputs(outputs, c.place(e), e.Type())
	}
	for _, part := range composite.Parts {
		outputs = c.appendOutputsOf(outputs, part)
	}
	return outputs
}

// Serialize compiles the input of a hash: the bits of e's scalars in order,
// without the fields of invalid headers, filled to whole bytes with zeros and
// followed by tail. The result is valid until the frame serialises again.
func (c *Compiler) Serialize(e ir.Expr) func(f *Frame, tail []byte) []byte {
	outputs := c.appendOutputsOf(nil, e)
	return func(f *Frame, tail []byte) []byte {
		f.serial.Reset()
		for i := range outputs {
			outputs[i].write(f, &f.serial)
		}
		return f.serial.Finish(tail)
	}
}

// emits compiles the Emit statements that body starts with, and says how many they are.
func (c *Compiler) emits(body []ir.Stmt) (step Step, used int) {
	var headers []output
	for ; used < len(body); used++ {
		emit, ok := body[used].(*ir.Emit)
		if !ok {
			break
		}
		headers = c.appendOutputsOf(headers, emit.X)
	}
	switch moves := func(o output) bool { return o.base != nil || o.header == noHeader }; {
	case used == 0:
		return nil, 0
	case len(headers) >= manyHeaders && !slices.ContainsFunc(headers, moves):
		return emitWritten(headers), used
	}
	return func(f *Frame) bool {
		for i := range headers {
			headers[i].write(f, &f.Output)
		}
		return true
	}, used
}

// emitWritten costs nothing for the headers that a packet never came near: one
// can be valid only if its page was written.
func emitWritten(headers []output) Step {
	var onPage [][]int32
	for i, header := range headers {
		page := header.offset / pageWords
		for len(onPage) <= page {
			onPage = append(onPage, nil)
		}
		onPage[page] = append(onPage[page], int32(i))
	}
	return func(f *Frame) bool {
		valid := f.emits[:0]
		for _, page := range f.touched {
			if int(page) >= len(onPage) {
				continue
			}
			for _, i := range onPage[page] {
				if f.State[headers[i].offset] != 0 {
					valid = append(valid, i)
				}
			}
		}
		slices.Sort(valid)
		for _, i := range valid {
			headers[i].format.write(&f.Output, f.State[headers[i].offset:])
		}
		f.emits = valid
		return true
	}
}
