package cli

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// kind is something that "get" lists.
type kind struct {
	singular, plural string
	// noun is what a name that follows the kind is the name of.
	noun    string
	columns []string
	list    func(context.Context, *operator.Client) ([]row, error)
}

type row struct {
	// names select the row.
	names   []string
	cells   []string
	message proto.Message
}

func resourceKinds() []kind {
	return []kind{
		{"device", "devices", "device", []string{"DEVICE", "TARGET", "ADDRESS", "GENERATION", "STATUS"}, listDevices},
		{"tenant", "tenants", "tenant", []string{"TENANT", "QUOTA", "DENIED", "GRANTS"}, listTenants},
		{"switch", "switches", "switch", []string{"SWITCH", "TENANT", "DEVICE", "PROGRAM", "PORTS", "DEVICE ID", "LISTEN", "DROPPED", "STATUS"}, listSwitches},
		{"link", "links", "link at", []string{"LINK", "TO"}, listLinks},
	}
}

func allKinds() []kind {
	return append(resourceKinds(),
		kind{"audit", "audit", "audit event of tenant", []string{"TIME", "ACTOR", "ACTION", "OUTCOME", "DETAIL"}, listAudit})
}

func kindWords() []string {
	var words []string
	for _, k := range allKinds() {
		words = append(words, k.plural)
	}
	return words
}

func kindOf(word string) (kind, error) {
	for _, k := range allKinds() {
		if strings.EqualFold(word, k.singular) || strings.EqualFold(word, k.plural) {
			return k, nil
		}
	}
	return kind{}, fmt.Errorf("there is no kind %q; use %s", word, strings.Join(kindWords(), ", "))
}

func rowsOf[M proto.Message](messages []M, err error, describe func(M) (names, cells []string)) ([]row, error) {
	rows := make([]row, len(messages))
	for i, message := range messages {
		rows[i].message = message
		rows[i].names, rows[i].cells = describe(message)
	}
	return rows, err
}

func phaseCell(phase subletv1.Phase, message string) string {
	return strings.TrimSuffix(operator.Word(phase)+": "+message, ": ")
}

func listDevices(ctx context.Context, client *operator.Client) ([]row, error) {
	response, err := client.Manager.ListDevices(ctx, &subletv1.ListDevicesRequest{})
	return rowsOf(response.GetDevices(), err, func(d *subletv1.Device) (names, cells []string) {
		s := d.GetStatus()
		return []string{d.GetName()}, []string{d.GetName(), d.GetTarget(), d.GetAddress(), fmt.Sprint(s.GetGeneration()), phaseCell(s.GetPhase(), s.GetMessage())}
	})
}

func listTenants(ctx context.Context, client *operator.Client) ([]row, error) {
	response, err := client.Manager.ListTenants(ctx, &subletv1.ListTenantsRequest{})
	return rowsOf(response.GetTenants(), err, func(t *subletv1.Tenant) (names, cells []string) {
		var limits, denied, grants []string
		if q := t.GetQuota(); q != nil && q.Switches != nil {
			limits = append(limits, count(int(q.GetSwitches()), "switch", "switches"))
		}
		if q := t.GetQuota(); q != nil && q.Ports != nil {
			limits = append(limits, count(int(q.GetPorts()), "port", "ports"))
		}
		for _, rule := range t.GetPolicy().GetDeny() {
			for _, verb := range rule.GetVerbs() {
				denied = append(denied, operator.Word(verb)+" on "+cmp.Or(strings.Join(rule.GetSwitches(), ","), "all"))
			}
		}
		for _, g := range t.GetGrants() {
			grants = append(grants, fmt.Sprintf("%s to %s (%s)", g.GetShare(), g.GetTo(), strings.ToUpper(operator.Word(g.GetAccess()))))
		}
		return []string{t.GetName()}, []string{t.GetName(), strings.Join(limits, ", "), strings.Join(denied, ", "), strings.Join(grants, ", ")}
	})
}

func listSwitches(ctx context.Context, client *operator.Client) ([]row, error) {
	response, err := client.Manager.ListSwitches(ctx, &subletv1.ListSwitchesRequest{})
	return rowsOf(response.GetSwitches(), err, describeSwitch)
}

func describeSwitch(s *subletv1.Switch) (names, cells []string) {
	var ports []string
	for _, virtual := range slices.Sorted(maps.Keys(s.GetPorts())) {
		ports = append(ports, fmt.Sprintf("%d:%d", virtual, s.GetPorts()[virtual]))
	}
	status := s.GetStatus()
	return []string{s.GetName(), resource.SwitchName(s)}, []string{
		s.GetName(), s.GetTenant(), s.GetDevice(), s.GetProgram().GetMain(), strings.Join(ports, ","), fmt.Sprint(s.GetDeviceId()),
		cmp.Or(status.GetListenAddress(), s.GetListen()), dropsCell(status.GetDrops()), phaseCell(status.GetPhase(), status.GetMessage()),
	}
}

// dropsCell names the causes that have dropped a packet. It is empty where the counts are not known.
func dropsCell(drops *subletv1.Drops) string {
	if drops == nil {
		return ""
	}
	var parts []string
	add := func(packets uint64, cause string) {
		if packets > 0 {
			parts = append(parts, fmt.Sprint(packets, " ", cause))
		}
	}
	add(drops.GetCrossings(), "crossing")
	add(drops.GetFaults(), "faulty")
	add(drops.GetOverRate(), "over rate")
	return cmp.Or(strings.Join(parts, ", "), "0")
}

func listLinks(ctx context.Context, client *operator.Client) ([]row, error) {
	response, err := client.Manager.ListLinks(ctx, &subletv1.ListLinksRequest{})
	return rowsOf(response.GetLinks(), err, func(link *subletv1.Link) (names, cells []string) {
		for _, end := range []*subletv1.LinkEnd{link.GetA(), link.GetB()} {
			names = append(names, end.GetSwitch(), resource.EndSwitch(end), resource.EndName(end))
			cells = append(cells, resource.EndName(end))
		}
		return names, cells
	})
}

func listAudit(ctx context.Context, client *operator.Client) ([]row, error) {
	response, err := client.Security.ListAuditEvents(ctx, &subletv1.ListAuditEventsRequest{})
	return rowsOf(response.GetEvents(), err, func(e *subletv1.AuditEvent) (names, cells []string) {
		outcome := "done"
		if e.GetDenied() {
			outcome = "denied"
		}
		return []string{e.GetTenant()}, []string{e.GetTime().AsTime().Format(time.RFC3339), e.GetActor(), e.GetAction(), outcome, e.GetDetail()}
	})
}
