package compose

import (
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"

	"github.com/sublet-p4/sublet/internal/compose/mapping"
	"github.com/sublet-p4/sublet/internal/compose/tables"
)

func (g guestLayout) table(own *p4configv1.Table) mapping.Table {
	place := g.places[g.deviceName(own)]
	device, object := counterpart(g.layout, own, place.Table)
	table := mapping.Table{Object: object, Actions: g.listed(own, place.Actions)}
	if place.Rows == nil {
		table.Fields = parts(g.layout, own.GetMatchFields(), device.GetMatchFields())
		return table
	}
	from := place.Rows
	field := func(name string) uint32 { return partID(g.layout, device.GetMatchFields(), name) }
	table.Rows = &mapping.Rows{
		Tag: from.Tag, Joined: from.Joined, Prioritize: from.Prioritize,
		Padding: convert(from.Padding, field), DefaultActions: g.listed(own, from.DefaultActions),
	}
	if !from.Common {
		table.Rows.TagField = field(tables.TagKey)
	}
	if from.Defaults != "" {
		_, defaults := counterpart(g.layout, own, from.Defaults)
		table.Rows.Defaults = defaults.DeviceID
	}
	for _, match := range own.GetMatchFields() {
		i := slices.IndexFunc(from.Keys, func(key tables.KeyPlace) bool { return key.Was == match.GetName() })
		if i < 0 {
			g.missing(match.GetName())
			continue
		}
		table.Fields = append(table.Fields, mapping.Object{Name: match.GetName(), ID: match.GetId(), DeviceID: field(from.Keys[i].Is)})
		table.Rows.Keys = append(table.Rows.Keys, from.Keys[i].Key)
	}
	return table
}

// listed returns those of a table's actions that a table of the device lists.
func (g guestLayout) listed(own *p4configv1.Table, device []tables.Renamed) []mapping.Action {
	byOwnName := map[string]tables.Renamed{}
	for _, renamed := range device {
		byOwnName[g.renaming.Actions[renamed.Was]] = renamed
	}
	var actions []mapping.Action
	for _, ref := range own.GetActionRefs() {
		action := g.own[ref.GetId()]
		renamed, ok := byOwnName[action.GetPreamble().GetName()]
		if !ok {
			continue
		}
		copied, object := counterpart(g.layout, action, renamed.Is)
		actions = append(actions, mapping.Action{Object: object, Params: convert(action.GetParams(), func(p *p4configv1.Action_Param) mapping.Object {
			return mapping.Object{Name: p.GetName(), ID: p.GetId(), DeviceID: partID(g.layout, copied.GetParams(), renamed.Params[p.GetName()])}
		})})
	}
	return actions
}

// partID returns the ID of the match field or parameter of that name.
func partID[T part](l *layout, device []T, name string) uint32 {
	i := slices.IndexFunc(device, func(p T) bool { return p.GetName() == name })
	if i < 0 {
		l.missing(name)
		return 0
	}
	return device[i].GetId()
}
