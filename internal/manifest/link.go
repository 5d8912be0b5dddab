package manifest

import (
	"math"
	"slices"
	"strings"

	"github.com/sublet-p4/sublet/internal/p4/source"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// linkEnd is an end that was written without its tenant.
type linkEnd struct {
	*subletv1.LinkEnd
	pos source.Pos
}

func (d *decoder) link(n *node, link *subletv1.Link, path string) {
	if !d.expect(n, list, "a link", "a list of two ends, such as [router:3, firewall:1]") {
		return
	}
	if len(n.items) != 2 {
		d.diagnostics.Add(n.pos, "a link has two ends, such as [router:3, firewall:1], but this has %d", len(n.items))
		return
	}
	d.positions[path+".a"], d.positions[path+".b"] = n.items[0].pos, n.items[1].pos
	link.A, link.B = d.linkEnd(n.items[0]), d.linkEnd(n.items[1])
}

// linkEnd reads "switch:port" or "tenant/switch:port".
func (d *decoder) linkEnd(n *node) *subletv1.LinkEnd {
	var name string
	var port *node
	if n.kind == mapping && len(n.pairs) == 1 {
		// With a space after the colon, YAML takes the end for a mapping.
		name, port = n.pairs[0].key.text, n.pairs[0].value
	} else if before, after, found := strings.Cut(n.text, ":"); found {
		name, port = before, &node{kind: scalar, pos: n.pos, text: after}
	}
	tenant, switchName, qualified := strings.Cut(strings.TrimSpace(name), "/")
	if !qualified {
		tenant, switchName = "", tenant
	}
	if switchName == "" || qualified && tenant == "" {
		d.mismatch(n, "the end of a link", "switch:port or tenant/switch:port")
		return nil
	}
	number, _ := d.number(port, "the port of a link", math.MaxUint32)
	end := &subletv1.LinkEnd{Tenant: tenant, Switch: switchName, Port: uint32(number)}
	if !qualified {
		d.unqualified = append(d.unqualified, linkEnd{end, n.pos})
	}
	return end
}

// qualifyLinks gives each end the tenant of the one switch that has its name.
func (d *decoder) qualifyLinks() {
	var names []string
	tenants := map[string][]string{}
	for _, s := range d.Resources.GetSwitches() {
		names = append(names, s.GetName())
		if !slices.Contains(tenants[s.GetName()], s.GetTenant()) {
			tenants[s.GetName()] = append(tenants[s.GetName()], s.GetTenant())
		}
	}
	for _, end := range d.unqualified {
		switch owners := tenants[end.Switch]; len(owners) {
		case 1:
			end.Tenant = owners[0]
		case 0:
			hint := source.DidYouMean(end.Switch, names)
			if hint == "" {
				hint = "; for a switch that was applied before, write TENANT/" + end.Switch
			}
			d.diagnostics.Add(end.pos, "this manifest has no switch %q%s", end.Switch, hint)
		default:
			d.diagnostics.Add(end.pos, "the tenants %s each have a switch %q; name one, as in %s/%s:%d",
				strings.Join(owners, " and "), end.Switch, owners[0], end.Switch, end.Port)
		}
	}
}
