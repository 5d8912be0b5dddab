// Package admission decides whether a change of the desired state may be made.
package admission

import (
	"fmt"
	"maps"
	"regexp"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Violation is one reason for a refusal.
type Violation struct {
	// Field is a path in the change, such as "switches[1].ports[2]". It is empty
	// where the change breaks a resource that it does not give.
	Field string
	// Message is the cause. For a program or an entries file it has one line for
	// each diagnostic.
	Message string
}

// Admitted is a change that may be made.
type Admitted struct {
	// Change is the change with its defaults filled in and no status.
	Change *subletv1.Resources
	// Programs holds those of the change's switches, by resource.SwitchName.
	Programs map[string]*Compiled
	// DroppedLinks are the links between switches of the change that it does not give again.
	DroppedLinks []*subletv1.Link
}

// Check checks the state that results when change replaces resources of the same
// name in current, which may be nil. It changes neither. Of the programs in current,
// those that share by annotation must have their files, and the others need not.
func Check(current, change *subletv1.Resources) (*Admitted, []Violation) {
	admitted := &Admitted{Change: &subletv1.Resources{}}
	proto.Merge(admitted.Change, change)
	change = admitted.Change

	c := &checker{}
	c.devices = overlay(c, "devices", "device", current.GetDevices(), change.GetDevices(), (*subletv1.Device).GetName)
	c.tenants = overlay(c, "tenants", "tenant", current.GetTenants(), change.GetTenants(), (*subletv1.Tenant).GetName)
	c.switches = overlay(c, "switches", "switch", current.GetSwitches(), change.GetSwitches(),
		func(s *subletv1.Switch) string { return resource.SwitchName(s) })
	var keptLinks []*subletv1.Link
	keptLinks, admitted.DroppedLinks = c.splitLinks(current.GetLinks(), change.GetLinks())
	c.links = overlay(c, "links", "link", keptLinks, change.GetLinks(), resource.LinkName)

	c.checkDevices()
	c.checkSwitches()
	c.checkLinks()
	c.checkTenants()
	admitted.Programs = c.compilePrograms()
	if len(c.violations) == 0 {
		c.checkShares(current, admitted.Programs)
	}
	if len(c.violations) > 0 {
		return nil, c.violations
	}
	return admitted, nil
}

type checker struct {
	devices    set[*subletv1.Device]
	tenants    set[*subletv1.Tenant]
	switches   set[*subletv1.Switch]
	links      set[*subletv1.Link]
	violations []Violation
}

// set is the resources of one kind after the change. Those that the change leaves
// alone come first, so that a conflict is laid at the door of the change.
type set[R proto.Message] struct {
	all    []*item[R]
	byName map[string]*item[R]
}

type item[R proto.Message] struct {
	place
	value R
	// replaces is the resource that value takes the place of, or nil.
	replaces R
}

// place says where a resource stands.
type place struct {
	checker *checker
	// title is such as `switch red/router`.
	title string
	// path is such as "switches[1]", or empty if the change does not give the resource.
	path string
}

func (p place) isGiven() bool { return p.path != "" }

// fail reports a violation at a field of the resource, or with no field at the resource.
func (p place) fail(field, format string, args ...any) {
	v := Violation{Field: p.path, Message: fmt.Sprintf(format, args...)}
	if !p.isGiven() {
		v.Message = p.title + ": " + v.Message
	} else if field != "" {
		v.Field += "." + field
	}
	p.checker.violations = append(p.checker.violations, v)
}

func overlay[R proto.Message](c *checker, field, kind string, current, change []R, nameOf func(R) string) set[R] {
	s := set[R]{byName: map[string]*item[R]{}}
	var given []*item[R]
	for i, value := range change {
		name := nameOf(value)
		next := &item[R]{place: place{c, kind + " " + name, fmt.Sprintf("%s[%d]", field, i)}, value: value}
		if s.byName[name] != nil {
			next.fail("", "%s is given twice", next.title)
			continue
		}
		s.byName[name], given = next, append(given, next)
	}
	for _, value := range current {
		name := nameOf(value)
		if replacement := s.byName[name]; replacement != nil {
			replacement.replaces = value
			continue
		}
		s.byName[name] = &item[R]{place: place{checker: c, title: kind + " " + name}, value: value}
		s.all = append(s.all, s.byName[name])
	}
	s.all = append(s.all, given...)
	return s
}

// Names become parts of keys, file names and certificates.
var namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_.-]{0,62}$`)

func (p place) checkName(name string) {
	if name == "" {
		p.fail("name", "a name is needed")
	} else if !namePattern.MatchString(name) {
		p.fail("name", `%q is no valid name: use up to 63 letters, digits, "_", "." and "-", and start with a letter or digit`, name)
	}
}

// find returns the resource that a field names, or reports that there is none.
func find[R proto.Message](from place, field, kind, name string, s set[R]) *item[R] {
	if name == "" {
		from.fail(field, "a %s is needed", kind)
	} else if s.byName[name] == nil {
		from.fail(field, "there is no %s %q%s", kind, name, source.DidYouMean(name, slices.Sorted(maps.Keys(s.byName))))
	}
	return s.byName[name]
}
