package machine

import (
	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// format is how a value's words lie in a packet.
type format struct {
	// pieces stand in the packet's order.
	pieces []piece
	// width leaves varbits out.
	width int
	// varbitLimit is the most bits that the first varbit holds.
	varbitLimit int
	// headers and varbits are the offsets of the value's headers and varbits.
	headers, varbits []int
}

// piece is a word with width bits in the packet, or a varbit of size words.
type piece struct{ offset, width, size int }

func (c *Compiler) format(t ir.Type) *format {
	shape := c.shape(t)
	if shape.format != nil {
		return shape.format
	}
	result := &format{}
	for _, leaf := range c.Leaves(t) {
		result.add(leaf)
	}
	for _, s := range c.segments(t) {
		if s.kind == headerSegment {
			result.headers = append(result.headers, s.offset)
		}
	}
	shape.format = result
	return result
}

func (m *format) add(leaf Leaf) {
	if leaf.varbit {
		if len(m.varbits) == 0 {
			m.varbitLimit = leaf.Width
		}
		m.pieces = append(m.pieces, piece{offset: leaf.Offset, size: 1 + bitvec.Len(leaf.Width)})
		m.varbits = append(m.varbits, leaf.Offset)
		return
	}
	for left := leaf.Width; left > 0; {
		word := (left - 1) / 64
		m.pieces = append(m.pieces, piece{offset: leaf.Offset + word, width: left - 64*word})
		left = 64 * word
	}
	m.width += leaf.Width
}

// length returns the bytes that a value takes in a packet.
func (m *format) length(value []uint64) int {
	width := m.width
	for _, offset := range m.varbits {
		width += int(value[offset])
	}
	return width / 8
}

// read fills value from data, which has bitvec.Slack bytes to spare, and makes
// its headers valid. Its first varbit gets varbitWidth bits.
func (m *format) read(value []uint64, data []byte, varbitWidth int) {
	at := 0
	for _, p := range m.pieces {
		if p.size == 0 {
			value[p.offset] = bitvec.Read(data, at, p.width)
			at += p.width
			continue
		}
		words := value[p.offset:][:p.size]
		clear(words)
		words[0] = uint64(varbitWidth)
		for done := 0; done < varbitWidth; done += 64 {
			words[1+done/64] = bitvec.Read(data, at+done, min(64, varbitWidth-done))
		}
		at, varbitWidth = at+varbitWidth, 0
	}
	for _, offset := range m.headers {
		value[offset] = 1
	}
}

func (m *format) write(w *bitvec.Writer, value []uint64) {
	for _, p := range m.pieces {
		if p.size == 0 {
			w.Write(value[p.offset], p.width)
		} else {
			writeVarbit(w, value[p.offset:])
		}
	}
}

func writeVarbit(w *bitvec.Writer, words []uint64) {
	for done, width := 0, int(words[0]); done < width; done += 64 {
		w.Write(words[1+done/64], min(64, width-done))
	}
}
