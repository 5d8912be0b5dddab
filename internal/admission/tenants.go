package admission

import (
	"fmt"

	"github.com/sublet-p4/sublet/internal/resource"
	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

func (c *checker) checkTenants() {
	owned := map[string][]*item[*subletv1.Switch]{}
	for _, s := range c.switches.all {
		owned[s.value.GetTenant()] = append(owned[s.value.GetTenant()], s)
	}
	for _, t := range c.tenants.all {
		checkQuota(t, owned[t.value.GetName()])
		if t.isGiven() {
			t.checkName(t.value.GetName())
			c.checkPolicy(t)
			c.checkGrants(t)
		}
	}
}

// checkQuota blames the switch that goes past a quota, or else the quota.
func checkQuota(t *item[*subletv1.Tenant], switches []*item[*subletv1.Switch]) {
	check := func(key string, limit *uint32, takes func(*subletv1.Switch) int) {
		total, blamed, field := 0, t.place, "quota."+key
		for _, s := range switches {
			total += takes(s.value)
			if limit != nil && total > int(*limit) && s.isGiven() && blamed == t.place {
				blamed, field = s.place, ""
			}
		}
		if limit != nil && total > int(*limit) {
			blamed.fail(field, "%s would have %d %s, and its quota is %d", t.title, total, key, *limit)
		}
	}
	if quota := t.value.GetQuota(); quota != nil {
		check("switches", quota.Switches, func(*subletv1.Switch) int { return 1 })
		check("ports", quota.Ports, func(s *subletv1.Switch) int { return len(s.GetPorts()) })
	}
}

// checkPolicy refuses a rule that would deny nothing, such as by a misspelled name.
func (c *checker) checkPolicy(t *item[*subletv1.Tenant]) {
	for i, rule := range t.value.GetPolicy().GetDeny() {
		path := fmt.Sprintf("policy.deny[%d]", i)
		if len(rule.GetVerbs()) == 0 {
			t.fail(path, "a rule needs verbs: read, write or packet-out")
		}
		for j, verb := range rule.GetVerbs() {
			if verb == subletv1.Verb_VERB_UNSPECIFIED || subletv1.Verb_name[int32(verb)] == "" {
				t.fail(fmt.Sprintf("%s.verbs[%d]", path, j), "there is no verb %d", verb)
			}
		}
		for j, name := range rule.GetSwitches() {
			full := resource.SwitchName(&subletv1.SwitchName{Tenant: t.value.GetName(), Name: name})
			find(t.place, fmt.Sprintf("%s.switches[%d]", path, j), "switch", full, c.switches)
		}
	}
}
