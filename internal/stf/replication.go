package stf

import (
	"fmt"
	"maps"
	"math"
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// replication is BMv2's model of multicast and mirroring. P4Runtime has only
// lists of replicas, so each change rewrites the lists that it touches.
type replication struct {
	// nodes are by handle, and nil once destroyed.
	nodes  []*node
	groups map[uint32][]*node
	// mirrors holds each session's multicast group, or 0 if it has a port.
	mirrors map[uint32]uint32
}

type node struct {
	instance uint32
	ports    []uint32
	// group is 0 for a node that is in none.
	group uint32
}

func newReplication() replication {
	return replication{groups: map[uint32][]*node{}, mirrors: map[uint32]uint32{}}
}

func replica(port, instance uint32) *p4v1.Replica {
	return &p4v1.Replica{PortKind: &p4v1.Replica_Port{Port: p4rt.Bytes(uint64(port))}, Instance: instance}
}

func (p *parser) replicas(group uint32) (replicas []*p4v1.Replica) {
	for _, n := range p.groups[group] {
		for _, port := range n.ports {
			replicas = append(replicas, replica(port, n.instance))
		}
	}
	return replicas
}

// writeGroup writes a group and the sessions that mirror to it.
func (p *parser) writeGroup(op p4v1.Update_Type, group uint32) {
	if group == 0 {
		return
	}
	replicas := p.replicas(group)
	p.write(op, p4rt.MulticastEntity(&p4v1.MulticastGroupEntry{MulticastGroupId: group, Replicas: replicas}))
	for _, session := range slices.Sorted(maps.Keys(p.mirrors)) {
		if p.mirrors[session] == group {
			p.writeMirror(session, group, replicas)
		}
	}
}

func (p *parser) groupID() uint32 {
	pos, id := p.pos(), p.count("a multicast group", p4rt.MaxMulticastGroup)
	if id == 0 {
		p.fail(pos, "multicast groups are numbered from 1, since 0 means none")
	}
	return uint32(id)
}

func (p *parser) group() uint32 {
	pos, id := p.pos(), p.groupID()
	if _, ok := p.groups[id]; !ok {
		p.fail(pos, `there is no multicast group %d; make it with "mc_mgrp_create %d"`, id, id)
	}
	return id
}

// node returns a node of no group after a fault.
func (p *parser) node() *node {
	pos, handle := p.pos(), int(p.count("a node's handle", math.MaxInt32))
	if handle >= len(p.nodes) || p.nodes[handle] == nil {
		p.fail(pos, `there is no node %d; "mc_node_create" numbers its nodes from 0`, handle)
	}
	if p.failed() {
		return &node{}
	}
	return p.nodes[handle]
}

// ports reads a node's ports, which are a set.
func (p *parser) ports() (ports []uint32) {
	for !p.atEnd() {
		ports = append(ports, p.port())
	}
	slices.Sort(ports)
	return slices.Compact(ports)
}

func (p *parser) createGroup() {
	group := p.groupID()
	p.groups[group] = nil
	p.writeGroup(p4v1.Update_INSERT, group)
}

func (p *parser) destroyGroup() {
	group := p.group()
	for _, n := range p.groups[group] {
		n.group = 0
	}
	delete(p.groups, group)
	p.writeGroup(p4v1.Update_DELETE, group)
}

func (p *parser) createNode() {
	p.nodes = append(p.nodes, &node{instance: uint32(p.count("a replication ID", p4rt.MaxInstance)), ports: p.ports()})
}

func (p *parser) updateNode() {
	n := p.node()
	n.ports = p.ports()
	p.writeGroup(p4v1.Update_MODIFY, n.group)
}

func (p *parser) destroyNode() {
	if n := p.node(); !p.failed() {
		p.leaveGroup(n)
		p.nodes[slices.Index(p.nodes, n)] = nil
	}
}

func (p *parser) associate() {
	group, pos, n := p.group(), p.pos(), p.node()
	if n.group != 0 {
		p.fail(pos, "the node is in group %d already", n.group)
	}
	if !p.failed() {
		n.group, p.groups[group] = group, append(p.groups[group], n)
		p.writeGroup(p4v1.Update_MODIFY, group)
	}
}

func (p *parser) dissociate() {
	group, pos, n := p.group(), p.pos(), p.node()
	if n.group != group {
		p.fail(pos, "the node is not in group %d", group)
		return
	}
	p.leaveGroup(n)
}

func (p *parser) leaveGroup(n *node) {
	if group := n.group; group != 0 {
		n.group, p.groups[group] = 0, slices.DeleteFunc(p.groups[group], func(other *node) bool { return other == n })
		p.writeGroup(p4v1.Update_MODIFY, group)
	}
}

func (p *parser) session() uint32 {
	pos, id := p.pos(), p.count("a mirroring session", math.MaxUint32)
	if id == 0 {
		p.fail(pos, "mirroring sessions are numbered from 1, as in P4Runtime")
	}
	return uint32(id)
}

func (p *parser) writeMirror(session, group uint32, replicas []*p4v1.Replica) {
	op := p4v1.Update_INSERT
	if _, exists := p.mirrors[session]; exists {
		op = p4v1.Update_MODIFY
	}
	p.mirrors[session] = group
	p.write(op, p4rt.CloneEntity(&p4v1.CloneSessionEntry{SessionId: session, Replicas: replicas}))
}

func (p *parser) mirrorToPort() {
	p.writeMirror(p.session(), 0, []*p4v1.Replica{replica(p.port(), 0)})
}

func (p *parser) mirrorToGroup() {
	session, group := p.session(), p.groupID()
	p.writeMirror(session, group, p.replicas(group))
}

func (p *parser) deleteMirror() {
	session := p.session()
	delete(p.mirrors, session)
	p.write(p4v1.Update_DELETE, p4rt.CloneEntity(&p4v1.CloneSessionEntry{SessionId: session}))
}

func (p *parser) readMirror() {
	session := p.session()
	p.command.probe = &probe{
		filter:  p4rt.CloneEntity(&p4v1.CloneSessionEntry{SessionId: session}),
		subject: fmt.Sprint("session ", session),
		describe: func(answer *p4v1.Entity) string {
			var ports []uint32
			for _, r := range answer.GetPacketReplicationEngineEntry().GetCloneSessionEntry().GetReplicas() {
				ports = append(ports, p4rt.ReplicaPort(r))
			}
			return fmt.Sprint("the ports ", ports)
		},
	}
}
