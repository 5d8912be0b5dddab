package engine

import (
	"time"

	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// The limits on what one arriving packet may cause. BMv2 has none.
const (
	// MaxPasses bounds the passes through ingress.
	MaxPasses = 1024
	// MaxCopies bounds the passes through egress.
	MaxCopies = 8192
	// maxHeld bounds the bytes that are kept for copies which wait their turn.
	maxHeld = 32 << 20
	// maxIdle is how much of that memory a worker keeps for the next packet.
	maxIdle = 256 << 10
)

// job is a pass that a packet or a copy has yet to make.
type job struct {
	// instance is the instance_type for a pass that starts at the parser.
	instance uint64
	// parsed marks a job that starts at egress.
	parsed bool
	// packet is all the bytes, or the payload if parsed.
	packet []byte
	// cells are the frame's contents, which are only a field list unless parsed.
	cells []machine.Cell
	// replicas are where a parsed job or an ingress clone goes. Each copy is cut
	// to maxLength, unless that is 0.
	replicas  []Replica
	maxLength int
	// unicast marks a job whose one replica has no replica ID.
	unicast bool
	// arrival is the length that counters and meters see, and length the one that
	// packet_length starts egress with.
	arrival, length int
}

// startAtEgress gives the job the frame's payload. length and the frame's Growth
// add up to the packet's length.
func (j *job) startAtEgress(f *machine.Frame, length int) {
	j.parsed, j.packet, j.arrival, j.length = true, f.Packet[f.Offset:], f.Length, length+f.Growth
}

// worker takes one packet at a time, with all its copies, through the pipeline.
type worker struct {
	*Pipeline
	frame *machine.Frame
	sink  Sink
	// path is nil unless the packet is traced.
	path *[]Step

	// port is where the packet first arrived.
	port           uint32
	passes, copies int
	// jobs wait from index begun on.
	jobs  []job
	begun int
	// cells, bytes and ports are the memory of the jobs.
	cells []machine.Cell
	bytes []byte
	ports []Replica
	// cloneCells are those of the ingress clone whose replicas are being made.
	cloneCells []machine.Cell

	// What a pass has for the sink, which gets it once the locks are released.
	digest     Digest
	hasDigest  bool
	output     []byte
	outputPort uint32
	hasOutput  bool
}

func (w *worker) process(port uint32, packet []byte, sink Sink) {
	if port > maxPort {
		w.drop(DropBadPort, 1)
		return
	}
	w.sink, w.port, w.passes, w.copies, w.begun = sink, port, 0, 0, 0
	w.config.RLock()
	w.ingress(&job{instance: v1model.InstanceNormal, packet: packet})
	w.finishPass()
	for w.begun < len(w.jobs) {
		w.begun++
		w.run(w.jobs[w.begun-1])
	}
	clear(w.jobs)
	w.jobs, w.cells, w.bytes, w.ports = w.jobs[:0], w.cells[:0], w.bytes[:0], w.ports[:0]
	if heldBytes(cap(w.cells), cap(w.bytes)) > maxIdle {
		w.jobs, w.cells, w.bytes = nil, nil, nil
	}
	w.sink, w.frame.Packet = nil, nil
}

func heldBytes(cells, bytes int) int { return 16*cells + bytes }

func (w *worker) run(j job) {
	if !j.parsed {
		w.config.RLock()
		if j.instance == v1model.InstanceIngressClone {
			w.parseClone(&j)
		} else {
			w.ingress(&j)
		}
		w.finishPass()
	}
	if !j.parsed {
		return
	}
	for i, replica := range j.replicas {
		if w.copies >= MaxCopies {
			w.drop(DropCopyLimit, len(j.replicas)-i)
			return
		}
		w.config.RLock()
		w.replicate(&j, replica)
		w.finishPass()
	}
}

// finishPass releases the locks, and then serves the sink.
func (w *worker) finishPass() {
	w.frame.Release()
	w.config.RUnlock()
	if w.hasDigest {
		digest := w.digest
		w.digest, w.hasDigest = Digest{}, false
		w.sink.Digest(digest)
	}
	if w.hasOutput {
		w.hasOutput = false
		w.sink.Output(w.outputPort, w.output)
	}
}

// schedule queues a job whose cells are those of the worker from start on.
func (w *worker) schedule(j job, start int) {
	if heldBytes(len(w.cells), len(w.bytes)) > maxHeld {
		w.cells = w.cells[:start]
		w.drop(DropCopyLimit, max(len(j.replicas), 1))
		return
	}
	j.cells = w.cells[start:]
	w.jobs = append(w.jobs, j)
}

// scheduleWithList queues a job that keeps only a field list of the frame.
func (w *worker) scheduleWithList(j job, list uint64) {
	start := len(w.cells)
	w.cells = w.frame.SaveWords(w.cells, w.code.fieldLists[list])
	w.schedule(j, start)
}

// microseconds returns the timestamp for a time of the pipeline's clock.
func (w *worker) microseconds(now time.Duration) uint64 {
	return uint64(int64(now)+w.uptime.Load()) / uint64(time.Microsecond)
}
