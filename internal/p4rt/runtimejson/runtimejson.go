// Package runtimejson reads the format in which the P4 tutorials give a switch
// its first entries, as in their files named s1-runtime.json.
package runtimejson

import (
	"slices"

	p4configv1 "github.com/p4lang/p4runtime/go/p4/config/v1"
	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/p4/source"
	"github.com/sublet-p4/sublet/internal/p4rt"
)

// Parse returns the canonical updates that a file stands for. All of them succeed
// on a freshly loaded program, in their order: a duplicate or an entry too many
// is an error here. The error is a source.Diagnostics.
func Parse(name string, text []byte, schema *p4rt.Schema) ([]*p4v1.Update, error) {
	r := &reader{file: file{name: name, text: []byte(source.Decode(text))}, schema: schema, state: p4rt.NewState(schema)}
	// The first three say which program the tutorials load, and mean nothing here.
	top := r.object(r.parse(), "key", "target", "p4info", "bmv2_json", "table_entries", "multicast_group_entries", "clone_session_entries")
	r.section(top["table_entries"], r.tableEntry)
	r.section(top["multicast_group_entries"], r.multicastGroup)
	r.section(top["clone_session_entries"], r.cloneSession)
	if err := r.diagnostics.Err(); err != nil {
		return nil, err
	}
	return r.updates, nil
}

type reader struct {
	file
	schema  *p4rt.Schema
	state   *p4rt.State
	updates []*p4v1.Update
}

// section reads and applies the elements of a list. What read returns after it
// has reported an error is not used.
func (r *reader) section(list *node, read func(*node) *p4v1.Entity) {
	for _, n := range r.array(list) {
		reported := len(r.diagnostics)
		update := &p4v1.Update{Type: p4v1.Update_INSERT, Entity: read(n)}
		if len(r.diagnostics) > reported || reported == maxDiagnostics {
			continue
		}
		if update.GetEntity().GetTableEntry().GetIsDefaultAction() {
			update.Type = p4v1.Update_MODIFY
		}
		if change, err := r.state.Apply(update); err != nil {
			r.fail(n, "%s", status.Convert(err).Message())
		} else {
			r.updates = append(r.updates, change.Update)
		}
	}
}

func (r *reader) tableEntry(n *node) *p4v1.Entity {
	values := r.object(n, "key", "table", "match", "priority", "default_action", "action_name", "action_params", "idle_timeout_ns")
	name, ok := scalar[string](&r.file, r.need(n, values, "table"), "a table's name, in quotes")
	if !ok {
		return nil
	}
	table, err := r.schema.Tables.ByName(name)
	if err != nil {
		r.fail(values["table"], "%v", err)
		return nil
	}
	entry := &p4v1.TableEntry{
		TableId:       table.GetPreamble().GetId(),
		Priority:      int32(r.count(values, "priority", 31)),
		IdleTimeoutNs: int64(r.count(values, "idle_timeout_ns", 63)),
	}
	entry.IsDefaultAction, _ = scalar[bool](&r.file, values["default_action"], "true or false")
	given := r.object(values["match"], "match field", names(table.Fields)...)
	for _, field := range table.Fields {
		if value := given[field.Name]; value != nil {
			if match := r.match(value, field); match != nil {
				entry.Match = append(entry.Match, match)
			}
		}
	}
	entry.Action = r.action(table, r.need(n, values, "action_name"), values["action_params"])
	return &p4v1.Entity{Entity: &p4v1.Entity_TableEntry{TableEntry: entry}}
}

func names(fields []p4rt.Field) []string {
	names := make([]string, len(fields))
	for i, field := range fields {
		names[i] = field.Name
	}
	return names
}

func (r *reader) action(table *p4rt.Table, nameNode, params *node) *p4v1.TableAction {
	name, ok := scalar[string](&r.file, nameNode, "an action's name, in quotes")
	if !ok {
		return nil
	}
	action, err := r.schema.Actions.ByName(name)
	listed := func(ref *p4configv1.ActionRef) bool { return ref.GetId() == action.GetPreamble().GetId() }
	if err != nil || !slices.ContainsFunc(table.GetActionRefs(), listed) {
		var own []string
		for _, ref := range table.GetActionRefs() {
			preamble := r.schema.Actions.ByID(ref.GetId()).GetPreamble()
			own = append(own, preamble.GetName(), preamble.GetAlias())
		}
		r.fail(nameNode, "table %q has no action %q%s", table.GetPreamble().GetName(), name, source.DidYouMean(name, own))
		return nil
	}
	call := &p4v1.Action{ActionId: action.GetPreamble().GetId()}
	given := r.object(params, "parameter", names(action.Fields)...)
	for _, field := range action.Fields {
		if value := given[field.Name]; value != nil {
			call.Params = append(call.Params, &p4v1.Action_Param{ParamId: field.ID, Value: p4rt.Canonical(r.value(value, field.Name, field.Width).Bytes())})
		}
	}
	return &p4v1.TableAction{Type: &p4v1.TableAction_Action{Action: call}}
}

func (r *reader) multicastGroup(n *node) *p4v1.Entity {
	values := r.object(n, "key", "multicast_group_id", "replicas")
	r.need(n, values, "multicast_group_id")
	return p4rt.MulticastEntity(&p4v1.MulticastGroupEntry{
		MulticastGroupId: uint32(r.count(values, "multicast_group_id", 32)),
		Replicas:         r.replicas(r.need(n, values, "replicas")),
	})
}

func (r *reader) cloneSession(n *node) *p4v1.Entity {
	values := r.object(n, "key", "clone_session_id", "replicas", "packet_length_bytes")
	r.need(n, values, "clone_session_id")
	return p4rt.CloneEntity(&p4v1.CloneSessionEntry{
		SessionId:         uint32(r.count(values, "clone_session_id", 32)),
		Replicas:          r.replicas(r.need(n, values, "replicas")),
		PacketLengthBytes: int32(r.count(values, "packet_length_bytes", 31)),
	})
}

// replicas gives ports in the form that the tutorials' controllers read.
func (r *reader) replicas(list *node) []*p4v1.Replica {
	var replicas []*p4v1.Replica
	for _, n := range r.array(list) {
		values := r.object(n, "key", "egress_port", "instance")
		r.need(n, values, "egress_port")
		replicas = append(replicas, &p4v1.Replica{
			PortKind: &p4v1.Replica_EgressPort{EgressPort: uint32(r.count(values, "egress_port", 32))}, //nolint:staticcheck // They know no other form.
			Instance: uint32(r.count(values, "instance", 32)),
		})
	}
	return replicas
}
