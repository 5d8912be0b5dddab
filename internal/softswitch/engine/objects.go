package engine

import (
	"fmt"
	"slices"

	"github.com/sublet-p4/sublet/internal/p4/v1model"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/resource"
	"github.com/sublet-p4/sublet/internal/softswitch/engine/table"
)

// The kinds of error that control methods wrap.
var (
	ErrExists   = resource.ErrExists
	ErrNotFound = resource.ErrNotFound
	ErrInUse    = resource.ErrInUse
	ErrRange    = resource.ErrRange
	ErrInvalid  = resource.ErrInvalid
)

// Tables, profiles and value sets, which package table documents.
type (
	Table          = table.Table
	Entry          = table.Entry
	Key            = table.Key
	Match          = table.Match
	Action         = table.Action
	Call           = table.Call
	MemberID       = table.MemberID
	GroupID        = table.GroupID
	ActionSet      = table.ActionSet
	WeightedCall   = table.WeightedCall
	Profile        = table.Profile
	WeightedMember = table.WeightedMember
	ValueSet       = table.ValueSet
)

// Counters, meters and registers, which package resource documents.
type (
	Count    = resource.Count
	Counter  = resource.Counter
	Counters = resource.Array[Counter]
	Rates    = resource.Rates
	Meter    = resource.Meter
	Meters   = resource.Array[Meter]
	Register = resource.Register
)

// Table finds a table.
func (p *Pipeline) Table(name string) *Table { return p.tables[name] }

// Profile finds an action profile or selector.
func (p *Pipeline) Profile(name string) *Profile { return p.profiles[name] }

// Counters finds an indexed counter.
func (p *Pipeline) Counters(name string) *Counters { return p.counters[name] }

// Meters finds an indexed meter.
func (p *Pipeline) Meters(name string) *Meters { return p.meters[name] }

// Register finds a register.
func (p *Pipeline) Register(name string) *Register { return p.registers[name] }

// ValueSet finds a parser's value set.
func (p *Pipeline) ValueSet(name string) *ValueSet { return p.valueSets[name] }

// Inherit takes over what packets have changed in old's objects of the same name,
// and goes on with its timestamps. It changes no configuration, so it is called
// once entries and meter rates are in place. It copies registers whose values
// have the same widths, counters, the tokens of meters with the same rates, and
// the direct counters, tokens and last hits of entries with the same key.
func (p *Pipeline) Inherit(old *Pipeline) {
	lag := p.clock.Start.Sub(old.clock.Start)
	p.uptime.Store(old.uptime.Load() + int64(lag))
	for name, register := range p.registers {
		if previous := old.registers[name]; previous != nil {
			register.Inherit(previous)
		}
	}
	for name, t := range p.tables {
		if previous := old.tables[name]; previous != nil {
			t.Inherit(previous)
		}
	}
	inherit(p.counters, old.counters, (*Counter).Inherit)
	inherit(p.meters, old.meters, func(meter, previous *Meter) { meter.Inherit(previous, lag) })
}

func inherit[T any](arrays, old map[string]*resource.Array[T], take func(cell, previous *T)) {
	for name, array := range arrays {
		if previous := old[name]; previous != nil {
			for i := range min(array.Size(), previous.Size()) {
				take(array.At(i), previous.At(i))
			}
		}
	}
}

// Replica is one copy that a multicast group or a clone session makes.
type Replica struct {
	Port     uint32
	Instance uint16
}

// CloneSession says what becomes of a cloned packet.
type CloneSession struct {
	Replicas []Replica
	// MaxLength truncates the copies, unless it is 0.
	MaxLength int
}

const maxPort = 1<<v1model.PortWidth - 1

func checkReplicas(replicas []Replica) error {
	for _, replica := range replicas {
		if replica.Port > maxPort {
			return fmt.Errorf("port %d is %w: ports run from 0 to %d", replica.Port, ErrRange, maxPort)
		}
	}
	return nil
}

// SetMulticastGroup makes or replaces a group.
func (p *Pipeline) SetMulticastGroup(id uint32, replicas []Replica) error {
	if id == 0 || id > v1model.MaxMulticastGroup {
		return fmt.Errorf("multicast group %d is %w: groups run from 1 to %d", id, ErrRange, v1model.MaxMulticastGroup)
	}
	if err := checkReplicas(replicas); err != nil {
		return err
	}
	p.config.Lock()
	defer p.config.Unlock()
	p.groups[id] = slices.Clone(replicas)
	return nil
}

// DeleteMulticastGroup removes a group, if it exists.
func (p *Pipeline) DeleteMulticastGroup(id uint32) {
	p.config.Lock()
	defer p.config.Unlock()
	delete(p.groups, id)
}

// SetCloneSession makes or replaces a session.
func (p *Pipeline) SetCloneSession(id uint32, session CloneSession) error {
	if id > v1model.MaxCloneSession {
		return fmt.Errorf("clone session %d is %w: sessions run up to %d", id, ErrRange, v1model.MaxCloneSession)
	}
	if session.MaxLength < 0 {
		return fmt.Errorf("%w clone session: its length is negative", ErrInvalid)
	}
	if err := checkReplicas(session.Replicas); err != nil {
		return err
	}
	session.Replicas = slices.Clone(session.Replicas)
	p.config.Lock()
	defer p.config.Unlock()
	p.sessions[id] = session
	return nil
}

// DeleteCloneSession removes a session, if it exists.
func (p *Pipeline) DeleteCloneSession(id uint32) {
	p.config.Lock()
	defer p.config.Unlock()
	delete(p.sessions, id)
}
