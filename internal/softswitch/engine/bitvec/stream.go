package bitvec

import "encoding/binary"

// Slack is how many bytes Read may look at beyond the last one that it needs.
const Slack = 9

// Read returns width bits, at most 64, from a bit offset of data in network
// order. data has at least Slack bytes from the byte of that offset on.
func Read(data []byte, offset, width int) uint64 {
	data = data[offset>>3:][:Slack]
	shift := uint(offset & 7)
	return (binary.BigEndian.Uint64(data)<<shift | uint64(data[8])>>(8-shift)) >> uint(64-width)
}

// Writer appends numbers of any width to bytes, in network order.
type Writer struct {
	data []byte
	// pending holds, in its highest count bits, what data does not have yet.
	pending uint64
	count   uint
}

// Reset empties the writer and keeps its memory.
func (w *Writer) Reset() { *w = Writer{data: w.data[:0]} }

// Write appends a value that fits width, which is at most 64.
func (w *Writer) Write(value uint64, width int) {
	value <<= uint(64 - width)
	w.pending |= value >> w.count
	if w.count+uint(width) < 64 {
		w.count += uint(width)
		return
	}
	w.data = binary.BigEndian.AppendUint64(w.data, w.pending)
	w.pending = value << (64 - w.count)
	w.count += uint(width) - 64
}

// Finish fills the last byte with zeros, appends tail and returns all that was
// written. The bytes are valid until the next Reset.
func (w *Writer) Finish(tail []byte) []byte {
	end := len(w.data) + int(w.count+7)/8
	w.data = append(binary.BigEndian.AppendUint64(w.data, w.pending)[:end], tail...)
	w.pending, w.count = 0, 0
	return w.data
}
