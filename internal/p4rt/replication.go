package p4rt

import (
	"bytes"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// The bounds of v1model's packet replication, which the widths of its standard
// metadata set.
const (
	MaxPort           = 1<<9 - 1
	MaxInstance       = 1<<16 - 1
	MaxMulticastGroup = 1<<16 - 1
)

const (
	// maxReplicas bounds the copies that one group or session makes of a packet.
	maxReplicas = 4096
	// maxCloneSessions bounds the number of sessions, whose IDs take 32 bits.
	maxCloneSessions = 1<<16 - 1
)

var portField = Field{Name: "port", Width: 9}

func checkPort(port uint32) error {
	_, err := portField.value(Bytes(uint64(port)))
	return err
}

// ReplicaPort returns the port of a checked replica, in whichever form it has it.
func ReplicaPort(replica *p4v1.Replica) uint32 {
	if port := replica.GetPort(); port != nil {
		return uint32(number(port).Uint64())
	}
	return replica.GetEgressPort() //nolint:staticcheck // The P4 tutorials still send it.
}

// MulticastEntity wraps a multicast group as an entity.
func MulticastEntity(group *p4v1.MulticastGroupEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: &p4v1.PacketReplicationEngineEntry{
		Type: &p4v1.PacketReplicationEngineEntry_MulticastGroupEntry{MulticastGroupEntry: group},
	}}}
}

// CloneEntity wraps a clone session as an entity.
func CloneEntity(session *p4v1.CloneSessionEntry) *p4v1.Entity {
	return &p4v1.Entity{Entity: &p4v1.Entity_PacketReplicationEngineEntry{PacketReplicationEngineEntry: &p4v1.PacketReplicationEngineEntry{
		Type: &p4v1.PacketReplicationEngineEntry_CloneSessionEntry{CloneSessionEntry: session},
	}}}
}

// writeReplication follows section 9.5.
func (s *State) writeReplication(op p4v1.Update_Type, given *p4v1.PacketReplicationEngineEntry) (*Change, error) {
	var entity *p4v1.Entity
	var what string
	var err error
	switch kind := given.GetType().(type) {
	case *p4v1.PacketReplicationEngineEntry_MulticastGroupEntry:
		what = "multicast group"
		entity, err = canonicalMulticastGroup(kind.MulticastGroupEntry, op == p4v1.Update_DELETE)
	case *p4v1.PacketReplicationEngineEntry_CloneSessionEntry:
		what = "clone session"
		entity, err = canonicalCloneSession(kind.CloneSessionEntry, op == p4v1.Update_DELETE)
	default:
		err = invalid("neither a multicast group nor a clone session is given")
	}
	if err != nil {
		return nil, err
	}
	if err := checkPresence(op, s.get(entity) != nil, what); err != nil {
		return nil, err
	}
	if op == p4v1.Update_INSERT && len(s.shelves[shelfOf(entity)]) >= maxCloneSessions {
		return nil, status.Errorf(codes.ResourceExhausted, "a switch has at most %d %ss", maxCloneSessions, what)
	}
	if op == p4v1.Update_DELETE {
		return s.commit(op, entity, nil), nil
	}
	return s.commit(op, entity, entity), nil
}

func canonicalMulticastGroup(given *p4v1.MulticastGroupEntry, keyOnly bool) (entity *p4v1.Entity, err error) {
	group := &p4v1.MulticastGroupEntry{MulticastGroupId: given.GetMulticastGroupId()}
	switch {
	case group.MulticastGroupId == 0 || group.MulticastGroupId > MaxMulticastGroup:
		err = invalid("a multicast group's ID is from 1 to %d", MaxMulticastGroup)
	case keyOnly:
	case len(given.GetMetadata()) > maxMetadata:
		err = errLongMetadata
	default:
		group.Metadata = bytes.Clone(given.GetMetadata())
		group.Replicas, err = canonicalReplicas(given.GetReplicas())
	}
	return MulticastEntity(group), err
}

func canonicalCloneSession(given *p4v1.CloneSessionEntry, keyOnly bool) (entity *p4v1.Entity, err error) {
	session := &p4v1.CloneSessionEntry{SessionId: given.GetSessionId()}
	switch {
	case session.SessionId == 0:
		err = invalid("a clone session's ID cannot be 0")
	case keyOnly:
	case given.GetPacketLengthBytes() < 0:
		err = invalid("packet_length_bytes cannot be negative")
	case given.GetClassOfService() != 0:
		err = invalid("the only class of service is 0")
	default:
		session.PacketLengthBytes = given.GetPacketLengthBytes()
		session.Replicas, err = canonicalReplicas(given.GetReplicas())
	}
	return CloneEntity(session), err
}

// canonicalReplicas keeps the form of each port, since ONOS deletes a group that
// reads back differently. A replica with no port is one for port 0 from a client
// whose protobuf has no oneof there.
func canonicalReplicas(given []*p4v1.Replica) ([]*p4v1.Replica, error) {
	if len(given) > maxReplicas {
		return nil, status.Errorf(codes.ResourceExhausted, "there are at most %d replicas", maxReplicas)
	}
	replicas, seen := make([]*p4v1.Replica, len(given)), map[[2]uint32]bool{}
	for i, g := range given {
		replica := &p4v1.Replica{Instance: g.GetInstance()}
		var err error
		switch kind := g.GetPortKind().(type) {
		case *p4v1.Replica_Port:
			port := &p4v1.Replica_Port{}
			port.Port, err = portField.value(kind.Port)
			replica.PortKind = port
		case *p4v1.Replica_EgressPort:
			copied := *kind
			replica.PortKind, err = &copied, checkPort(ReplicaPort(g))
		}
		identity := [2]uint32{ReplicaPort(replica), replica.Instance}
		switch {
		case err != nil:
			return nil, err
		case replica.Instance > MaxInstance:
			return nil, invalid("a replica's instance is at most %d", MaxInstance)
		case seen[identity]:
			return nil, invalid("port %d has instance %d twice", identity[0], identity[1])
		}
		replicas[i], seen[identity] = replica, true
	}
	return replicas, nil
}
