package machine

import (
	"sync"
	"time"

	"github.com/sublet-p4/sublet/internal/softswitch/engine/bitvec"
)

// A frame remembers which of its pages were written, so that clearing and saving
// it cost what a packet used, however much the program declares. The first
// fixedPages always count as written, which spares a small program the marking.
const (
	pageWords  = 32
	fixedPages = 6
)

// Frame is the state of one packet. It serves one goroutine at a time.
type Frame struct {
	// State holds every variable. A write from outside the machine goes through Set.
	State []uint64

	// Packet is what the parser reads, and Offset how many bytes it has consumed.
	Packet []byte
	Offset int
	// Error is the number of the error that ended parsing, or of NoError.
	Error uint64
	// Growth is the bytes that setValid has added, less those that setInvalid has removed.
	Growth int
	// Output is what the deparser has emitted.
	Output bitvec.Writer

	// Length is the packet's length for counters and meters, and Now their time.
	// The Target sets both.
	Length int
	Now    time.Duration

	// Trace receives the packet's path, unless it is nil.
	Trace func(Event)

	inHeader []bool
	dirty    []bool
	touched  []int32
	// failed is set when an expression ends parsing.
	failed bool
	held   *sync.Mutex

	serial bitvec.Writer
	padded []byte
	emits  []int32
}

// Frames returns a maker of cleared frames. It is called once all blocks are compiled.
func (c *Compiler) Frames() func() *Frame {
	pages := max(fixedPages, (len(c.inHeader)+pageWords-1)/pageWords)
	inHeader := make([]bool, pages*pageWords)
	copy(inHeader, c.inHeader)
	return func() *Frame {
		f := &Frame{State: make([]uint64, len(inHeader)), inHeader: inHeader, dirty: make([]bool, pages)}
		for page := range int32(fixedPages) {
			f.touch(page)
		}
		return f
	}
}

func (f *Frame) touch(page int32) {
	if !f.dirty[page] {
		f.dirty[page] = true
		f.touched = append(f.touched, page)
	}
}

// Set writes a word.
func (f *Frame) Set(address int, value uint64) {
	if address >= fixedPages*pageWords {
		f.touch(int32(address / pageWords))
	}
	f.State[address] = value
}

// Clear makes every variable zero and every header invalid.
func (f *Frame) Clear() {
	clear(f.State[:fixedPages*pageWords])
	for _, page := range f.touched[fixedPages:] {
		clear(f.State[page*pageWords:][:pageWords])
		f.dirty[page] = false
	}
	f.touched = f.touched[:fixedPages]
}

// Cell is a word of a frame that is not zero.
type Cell struct {
	Address int
	Value   uint64
}

// Save appends the frame's contents to cells.
func (f *Frame) Save(cells []Cell) []Cell { return f.save(cells, true) }

// SaveHeaders appends the frame's headers and their stacks to cells.
func (f *Frame) SaveHeaders(cells []Cell) []Cell { return f.save(cells, false) }

func (f *Frame) save(cells []Cell, all bool) []Cell {
	for _, page := range f.touched {
		start := int(page) * pageWords
		for i, value := range f.State[start : start+pageWords] {
			if value != 0 && (all || f.inHeader[start+i]) {
				cells = append(cells, Cell{start + i, value})
			}
		}
	}
	return cells
}

// SaveWords appends the words at some addresses to cells.
func (f *Frame) SaveWords(cells []Cell, addresses []int) []Cell {
	for _, address := range addresses {
		if value := f.State[address]; value != 0 {
			cells = append(cells, Cell{address, value})
		}
	}
	return cells
}

// Restore makes the frame hold cells and nothing else.
func (f *Frame) Restore(cells []Cell) {
	f.Clear()
	for _, cell := range cells {
		f.Set(cell.Address, cell.Value)
	}
}

// Hold locks mu until Release, unless the frame holds it already. This makes a
// read and a later write of shared state one step for other packets. All calls
// on a frame name the same lock.
func (f *Frame) Hold(mu *sync.Mutex) {
	if f.held == nil {
		mu.Lock()
		f.held = mu
	}
}

// Release unlocks what Hold locked.
func (f *Frame) Release() {
	if f.held != nil {
		f.held.Unlock()
		f.held = nil
	}
}
