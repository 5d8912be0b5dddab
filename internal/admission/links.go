package admission

import (
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// splitLinks parts the current links into those that stay and those that the
// change drops: it gives both their switches, and not them.
func (c *checker) splitLinks(current, change []*subletv1.Link) (kept, dropped []*subletv1.Link) {
	given := map[string]bool{}
	for _, link := range change {
		given[resource.LinkName(link)] = true
	}
	isGiven := func(end *subletv1.LinkEnd) bool {
		s := c.switches.byName[resource.EndSwitch(end)]
		return s != nil && s.isGiven()
	}
	for _, link := range current {
		if isGiven(link.GetA()) && isGiven(link.GetB()) && !given[resource.LinkName(link)] {
			dropped = append(dropped, link)
		} else {
			kept = append(kept, link)
		}
	}
	return kept, dropped
}

func (c *checker) checkLinks() {
	taken := map[string]string{}
	for _, l := range c.links.all {
		a, b := c.checkEnd(l.place, "a", l.value.GetA(), taken), c.checkEnd(l.place, "b", l.value.GetB(), taken)
		if a != nil && b != nil && a.GetDevice() != b.GetDevice() {
			l.fail("", "a link joins switches of one device, and these lie on %s and %s", a.GetDevice(), b.GetDevice())
		}
	}
}

// checkEnd returns the switch at a link's end, or nil.
func (c *checker) checkEnd(link place, field string, end *subletv1.LinkEnd, taken map[string]string) *subletv1.Switch {
	s := find(link, field, "switch", resource.EndSwitch(end), c.switches)
	if s == nil {
		return nil
	}
	link.checkVirtualPort(field, end.GetPort(), s.value)
	if physical, ok := s.value.GetPorts()[end.GetPort()]; ok {
		link.fail(field, "port %d of %s is given twice: it is also physical port %d", end.GetPort(), s.title, physical)
	} else if other, ok := taken[resource.EndName(end)]; ok {
		link.fail(field, "port %d of %s is given twice: it is also on %s", end.GetPort(), s.title, other)
	}
	taken[resource.EndName(end)] = link.title
	return s.value
}
