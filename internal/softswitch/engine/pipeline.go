// Package engine runs one lowered v1model program on packets, as BMv2's
// simple_switch does. It has v1model's externs and its path through the blocks;
// package machine runs the language.
//
// Objects are found by control-plane name; a finder returns nil for an unknown
// one. Values are big-endian bytes of any length whose number fits the field.
// Every method is safe to call while packets are processed, and none keeps a
// slice that it is given.
package engine

import (
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sublet-p4/sublet/internal/p4/ir"
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/table"
)

// Options are a pipeline's surroundings. The zero value is ready for use. Its
// functions are called in the middle of packets, so they must not block or call
// the pipeline.
type Options struct {
	// Clock gives the time for timestamps, meters and last hits. The default is time.Now.
	Clock func() time.Time
	// Seed starts the sequence of random. With 0, a seed is drawn.
	Seed uint64
	// QueueDepth gives the number of packets that wait at a port.
	QueueDepth func(port uint32) int
	// PriorityQueues is the number of queues at each port, by default 1. A packet
	// whose standard_metadata.priority names none of them is dropped.
	PriorityQueues int
	// Log receives the text of each log_msg.
	Log func(message string)
}

// Sink receives what a packet causes. It is called with no lock held, on the
// goroutine of Process and before that returns.
type Sink interface {
	// Output sends a packet, whose bytes are valid only during the call.
	Output(port uint32, packet []byte)
	// Digest sends a digest, which the sink may keep.
	Digest(digest Digest)
}

// Digest is the data of a call of digest. As on BMv2, only the last call of a
// pass through ingress counts.
type Digest struct {
	// Name is the digest's name in the P4Info.
	Name string
	// Type is the data's type, and Fields are its scalars in order of declaration.
	Type   ir.Type
	Fields [][]byte
	// Outline has, in that order too, 1 or 0 for whether each header is valid, and
	// the length in bits of each varbit.
	Outline []int
}

// Pipeline is a loaded program with all its state.
type Pipeline struct {
	options Options
	clock   table.Clock
	// uptime is what timestamps add to the clock, in nanoseconds.
	uptime  atomic.Int64
	code    code
	workers sync.Pool
	drops   [dropReasons]atomic.Uint64

	// These maps do not change after Load.
	tables    map[string]*Table
	profiles  map[string]*Profile
	valueSets map[string]*ValueSet
	counters  map[string]*Counters
	meters    map[string]*Meters
	registers map[string]*Register

	// config covers groups, sessions, and the contents of tables, profiles and
	// value sets. A packet holds it for reading through one pass. Lists of
	// replicas are replaced and never changed, so a packet may keep them.
	config   sync.RWMutex
	groups   map[uint32][]Replica
	sessions map[uint32]CloneSession

	// stateful covers random and all registers. A packet holds it from its first
	// use of them to the end of the pass, and takes it after config.
	stateful sync.Mutex
	random   *rand.Rand
}

// Load compiles a program, and installs its own entries and default actions.
// Its error is a source.Diagnostics.
func Load(program *ir.Program, options Options) (*Pipeline, error) {
	blocks, err := v1model.Open(program)
	if err != nil {
		return nil, err
	}
	options.PriorityQueues = max(options.PriorityQueues, 1)
	if options.Seed == 0 {
		options.Seed = rand.Uint64()
	}
	p := &Pipeline{
		options:   options,
		clock:     startClock(options.Clock),
		tables:    map[string]*Table{},
		profiles:  map[string]*Profile{},
		valueSets: map[string]*ValueSet{},
		counters:  map[string]*Counters{},
		meters:    map[string]*Meters{},
		registers: map[string]*Register{},
		groups:    map[uint32][]Replica{},
		sessions:  map[uint32]CloneSession{},
		random:    rand.New(rand.NewPCG(options.Seed, 0)),
	}
	if err := compile(p, blocks); err != nil {
		return nil, err
	}
	p.workers.New = func() any { return &worker{Pipeline: p, frame: p.code.newFrame()} }
	return p, nil
}

func startClock(now func() time.Time) table.Clock {
	if now == nil {
		start := time.Now()
		return table.Clock{Start: start, Now: func() time.Duration { return time.Since(start) }}
	}
	start := now()
	return table.Clock{Start: start, Now: func() time.Duration { return now().Sub(start) }}
}

// Process runs one packet to its end. Several goroutines may call it at once.
func (p *Pipeline) Process(port uint32, packet []byte, sink Sink) {
	w := p.workers.Get().(*worker)
	w.process(port, packet, sink)
	p.workers.Put(w)
}

// Trace is Process, and returns the path of the packet and of its copies.
func (p *Pipeline) Trace(port uint32, packet []byte, sink Sink) []Step {
	var path []Step
	w := p.workers.Get().(*worker)
	w.path, w.frame.Trace = &path, w.traceEvent
	w.process(port, packet, sink)
	w.path, w.frame.Trace = nil, nil
	p.workers.Put(w)
	return path
}
