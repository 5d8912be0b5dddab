package engine

import (
	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/machine"
)

// arrivals names the instance types with which a packet reaches the parser.
var arrivals = map[uint64]string{
	v1model.InstanceNormal:       "packet",
	v1model.InstanceIngressClone: "clone",
	v1model.InstanceRecirculated: "recirculate",
	v1model.InstanceResubmitted:  "resubmit",
}

// survived reports whether no assertion has failed, and otherwise drops the packet.
func (w *worker) survived() bool {
	if w.frame.State[failedAssertion] != 0 {
		w.drop(DropAssertion, 1)
		return false
	}
	return true
}

func (w *worker) parse(j *job) bool {
	f := w.frame
	if w.path != nil {
		w.trace(Step{Kind: StepArrive, Name: arrivals[j.instance], Port: w.port})
	}
	f.Packet, f.Length, f.Growth = j.packet, len(j.packet), 0
	w.code.parse(f)
	if w.path != nil && f.Error != 0 && f.Error < uint64(len(w.code.errors)) {
		w.trace(Step{Kind: StepParserError, Name: w.code.errors[f.Error]})
	}
	return w.survived()
}

// ingress takes a packet from the parser to the end of ingress, and on from there.
func (w *worker) ingress(j *job) {
	f, standard := w.frame, &w.code.standard
	if w.passes++; w.passes > MaxPasses {
		w.drop(DropPassLimit, 1)
		return
	}
	f.Restore(j.cells)
	f.Now = w.clock.Now()
	standard.instanceType.set(f, j.instance)
	standard.packetLength.set(f, uint64(len(j.packet)))
	if j.instance == v1model.InstanceNormal {
		standard.ingressPort.set(f, uint64(w.port))
		standard.ingressTime.set(f, w.microseconds(f.Now))
	}
	if !w.parse(j) {
		w.takeDigest()
		return
	}
	if w.code.verify(f); !w.survived() {
		w.takeDigest()
		return
	}
	standard.parserError.set(f, f.Error)
	standard.checksumError.set(f, f.State[badChecksum])
	if w.path != nil {
		w.trace(Step{Kind: StepIngress})
	}
	w.code.ingress(f)
	if w.takeDigest(); w.survived() {
		w.leaveIngress(j.packet)
	}
}

// takeDigest serves the pass's last call of digest. Like a write to a register,
// it stands if an assertion fails later.
func (w *worker) takeDigest() {
	if site := w.frame.State[wantDigest]; site != 0 {
		w.digest, w.hasDigest = w.code.digests[site-1].read(w.frame), true
	}
}

// leaveIngress serves ingress's requests in BMv2's order: clone, and
// then the first that applies of resubmit, multicast, drop and unicast.
func (w *worker) leaveIngress(packet []byte) {
	f, standard := w.frame, &w.code.standard
	if session, ok := w.cloneSession(); ok {
		w.scheduleWithList(job{
			instance: v1model.InstanceIngressClone, packet: packet, replicas: session.Replicas, maxLength: session.MaxLength,
		}, f.State[cloneList])
	}
	if list := f.State[wantResubmit]; list != 0 {
		w.scheduleWithList(job{instance: v1model.InstanceResubmitted, packet: packet}, list-1)
		return
	}
	if group := standard.multicastGroup.get(f); group != 0 {
		w.multicast(uint32(group))
		return
	}
	port := uint32(standard.egressSpec.get(f))
	if port == v1model.DropPort {
		w.drop(DropIngress, 1)
		return
	}
	standard.instanceType.set(f, v1model.InstanceNormal)
	f.State[wantClone] = 0
	if w.begun == len(w.jobs) {
		w.egress(port, len(packet), 0)
		return
	}
	// The copies that are waiting go first.
	w.ports = append(w.ports, Replica{Port: port})
	w.scheduleFrame(job{replicas: w.ports[len(w.ports)-1:], unicast: true})
}

// cloneSession returns the session that the block has asked for, if that makes copies.
func (w *worker) cloneSession() (CloneSession, bool) {
	id := w.frame.State[wantClone]
	if id == 0 {
		return CloneSession{}, false
	}
	session := w.sessions[uint32(id-1)]
	if len(session.Replicas) == 0 {
		w.drop(DropNoSession, 1)
	}
	return session, len(session.Replicas) > 0
}

// multicast makes copies that no request of ingress applies to, not even truncate.
func (w *worker) multicast(group uint32) {
	replicas := w.groups[group]
	if len(replicas) == 0 {
		w.drop(DropNoGroup, 1)
		return
	}
	w.code.standard.instanceType.set(w.frame, v1model.InstanceReplica)
	clear(w.frame.State[:requestWords])
	w.scheduleFrame(job{replicas: replicas})
}

// scheduleFrame queues the packet for egress as it is at the end of ingress.
func (w *worker) scheduleFrame(j job) {
	start := len(w.cells)
	w.cells = w.frame.Save(w.cells)
	j.startAtEgress(w.frame, len(w.frame.Packet))
	w.schedule(j, start)
}

// saveClone appends what a clone keeps beside its field list: the headers, and
// the kind of clone that it is.
func (w *worker) saveClone(cells []machine.Cell, instance uint64) []machine.Cell {
	return append(w.frame.SaveHeaders(cells), machine.Cell{Address: w.code.standard.instanceType.address, Value: instance})
}

// parseClone parses an ingress clone from the original bytes, which makes its job
// one for egress. The parser sees no metadata but the port of first arrival, and
// what it writes to metadata is lost.
func (w *worker) parseClone(j *job) {
	w.frame.Clear()
	w.code.standard.ingressPort.set(w.frame, uint64(w.port))
	if w.parse(j) {
		w.cloneCells = w.saveClone(append(w.cloneCells[:0], j.cells...), v1model.InstanceIngressClone)
		j.cells = w.cloneCells
		j.startAtEgress(w.frame, len(j.packet))
	}
}

func (w *worker) replicate(j *job, replica Replica) {
	f := w.frame
	f.Restore(j.cells)
	f.Packet, f.Offset, f.Length, f.Growth, f.Now = j.packet, 0, j.arrival, 0, w.clock.Now()
	if !j.unicast {
		w.code.standard.replicaID.set(f, uint64(replica.Instance))
	}
	w.egress(replica.Port, j.length, j.maxLength)
}

// enqueue sets the metadata of a port's queue, which a packet leaves at once.
// It reports false if the packet's priority has no queue.
func (w *worker) enqueue(port uint32) bool {
	f, standard := w.frame, &w.code.standard
	if standard.priority.get(f) >= uint64(w.options.PriorityQueues) {
		w.drop(DropPriority, 1)
		return false
	}
	var depth uint64
	if w.options.QueueDepth != nil {
		depth = uint64(max(w.options.QueueDepth(port), 0))
	}
	now := w.microseconds(f.Now)
	standard.enqueueTime.set(f, now)
	standard.egressTime.set(f, now)
	standard.queueTime.set(f, 0)
	standard.enqueueDepth.set(f, min(depth, standard.enqueueDepth.mask))
	standard.dequeueDepth.set(f, min(depth, standard.dequeueDepth.mask))
	return true
}

// egress takes the frame from the queue to the end of the deparser. length and
// the frame's Growth add up to the packet_length that egress sees.
func (w *worker) egress(port uint32, length, maxLength int) {
	f, standard := w.frame, &w.code.standard
	if w.copies++; !w.enqueue(port) {
		return
	}
	if w.path != nil {
		w.trace(Step{Kind: StepEgress, Port: port})
	}
	standard.egressPort.set(f, uint64(port))
	standard.egressSpec.set(f, 0)
	standard.packetLength.set(f, uint64(length+f.Growth))
	if w.code.egress(f); !w.survived() {
		return
	}
	if session, ok := w.cloneSession(); ok {
		clone, start := job{replicas: session.Replicas, maxLength: session.MaxLength}, len(w.cells)
		w.cells = w.saveClone(f.SaveWords(w.cells, w.code.fieldLists[f.State[cloneList]]), v1model.InstanceEgressClone)
		clone.startAtEgress(f, length)
		w.schedule(clone, start)
	}
	if standard.egressSpec.get(f) == v1model.DropPort {
		w.drop(DropEgress, 1)
		return
	}
	if w.code.compute(f); !w.survived() {
		return
	}
	f.Output.Reset()
	if w.code.deparse(f); w.survived() {
		w.leaveEgress(port, f.Output.Finish(f.Packet[f.Offset:]), maxLength)
	}
}

// leaveEgress recirculates a packet whole, or sends it as far as it is not truncated.
func (w *worker) leaveEgress(port uint32, packet []byte, maxLength int) {
	if list := w.frame.State[wantRecirculate]; list != 0 {
		start := len(w.bytes)
		if heldBytes(len(w.cells), start) <= maxHeld {
			w.bytes = append(w.bytes, packet...)
		}
		w.scheduleWithList(job{instance: v1model.InstanceRecirculated, packet: w.bytes[start:]}, list-1)
		return
	}
	if packet = truncated(w.frame, packet); maxLength > 0 {
		packet = packet[:min(len(packet), maxLength)]
	}
	w.output, w.outputPort, w.hasOutput = packet, port, true
	if w.path != nil {
		w.trace(Step{Kind: StepOutput, Port: port, Length: len(packet)})
	}
}
