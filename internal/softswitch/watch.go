package softswitch

import (
	"slices"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"

	"github.com/sublet-p4/sublet/internal/p4rt"
)

// watchers holds the groups and action sets whose members depend on ports being
// up (P4Runtime, section 9.2.2). Its zero value is empty.
type watchers struct {
	// reinstall gives the engine a group again, by the Key of the group or entry.
	reinstall map[string]func() error
	// up is each watched port's state as the engine has it.
	up map[uint32]bool
}

// set remembers how to install a group again, or forgets it if it watches no port.
func (w *watchers) set(key string, watches bool, reinstall func() error) {
	if !watches {
		delete(w.reinstall, key)
		return
	}
	if w.reinstall == nil {
		w.reinstall = map[string]func() error{}
	}
	w.reinstall[key] = reinstall
}

func watchedBy[M p4rt.Watcher](members []M) bool {
	return slices.ContainsFunc(members, func(member M) bool {
		_, ok := p4rt.WatchedPort(member)
		return ok
	})
}

func watchedBySet(entry *p4v1.TableEntry) bool {
	return watchedBy(entry.GetAction().GetActionProfileActionSet().GetActionProfileActions())
}

// selectable reports whether a member watches no port, or one that is up.
func (p *pipeline) selectable(member p4rt.Watcher) bool {
	port, ok := p4rt.WatchedPort(member)
	if !ok {
		return true
	}
	if _, known := p.watchers.up[port]; !known {
		if p.watchers.up == nil {
			p.watchers.up = map[uint32]bool{}
		}
		p.watchers.up[port] = p.device.isUp(port)
	}
	return p.watchers.up[port]
}

// isUp counts an unwired port as down.
func (s *Switch) isUp(port uint32) bool {
	a := s.attached(port)
	return s.isCPU(port) || a != nil && a.Status().Up
}

func (s *Switch) followLinks() {
	s.control.Lock()
	defer s.control.Unlock()
	if s.running != nil {
		s.running.followLinks()
	}
}

// followLinks installs the watchers again if a watched port has changed.
func (p *pipeline) followLinks() {
	changed := false
	for port, was := range p.watchers.up {
		if up := p.device.isUp(port); up != was {
			p.watchers.up[port], changed = up, true
		}
	}
	if !changed {
		return
	}
	for key, reinstall := range p.watchers.reinstall {
		if err := reinstall(); err != nil {
			p.device.log.Error("cannot update a group for a port's change", "group", key, "error", err)
		}
	}
}
