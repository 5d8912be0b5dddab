package property

import (
	"regexp"
	"testing"

	"github.com/sublet-p4/sublet/internal/compose"
)

// removal takes one check out of a composed program's source, wherever it stands.
type removal struct{ check, pattern, replacement string }

// apply returns nil if the source lacks the check.
func (r removal) apply(source []byte) []byte {
	pattern := regexp.MustCompile(r.pattern)
	if !pattern.Match(source) {
		return nil
	}
	return pattern.ReplaceAll(source, []byte(r.replacement))
}

// removals has each check under the first seed that is worth trying on it. That only
// saves time: a removal that goes uncaught is tried on the later seeds too.
var removals = map[uint64][]removal{
	0: {
		{"a port of arrival tells the switch", `meta\.kept\.switch_number = 16w\d+;`, `meta.kept.switch_number = 16w1;`},
		{"a switch sees its own port of arrival", `meta\.standard\.ingress_port = 9w\d+;`, `meta.standard.ingress_port = device.ingress_port;`},
		{"a packet for no switch is dropped", `(running == 16w0\) \{\s+crossings\.count\(16w0\);\s+)mark_to_drop\(device\);`, `$1`},
		{"a packet-out needs a switch with a CPU port", `if \(at_home\)`, `if (true)`},
		{"only the CPU port takes an envelope", `(: unwrap;[^}]*default: )accept;`, `${1}unwrap;`},
		{"a packet-in names its switch", `(packet_in_envelope\.switch_number = )[^;]+`, `${1}16w1`},
		{"ports are translated", `device_ports\.apply\(\);`, `$0 device.egress_spec = meta.pass.port;`},
		{"a packet for a port that a switch lacks is dropped", `(action refuse\(\) \{[^}]*)mark_to_drop\(device\);`, `$1`},
		{"a crossing is counted", `crossings\.count\(meta\.kept\.switch_number\);`, ``},
		{"egress is at a port of the switch", `(action stray\(\) \{\s+at_home = )false`, `${1}true`},
		{"groups are translated", `groups\.apply\(\);`, `$0 device.mcast_grp = meta.standard.mcast_grp;`},
		{"an unknown group is not the device's", `default_action = multicast\(16w0`, `default_action = multicast(16w1`},
		{"sessions are translated", `meta\.pass\.clone_session = session;`, ``},
		{"a copy keeps its switch", `@field_list\([^)]*\)\s+(kept_t kept;)`, `$1`},
		{"a late clone gets its switch's metadata back", `if \(meta\.kept\.entry == 2w3\)`, `if (false)`},
		{"exit does not skip the frame", `\w+_exited = true;`, `exit;`},
		{"a shared table tells its switches apart", `(shared_tag_\d+ = \d+w)\d+;`, `${1}0;`},
		{"a shared state leads each switch its own way", `select\(meta\.pass\.running\)`, `select(meta.pass.running + 16w100)`},
	},
	1: {
		{"a port that a switch lacks is not the device's", `default_action = send\(9w\d+\)`, `default_action = send(9w0)`},
		{"egress sees the switch's own port", `(meta\.standard\.egress_port = )meta\.pass\.port`, `${1}device.egress_port`},
		{"a failed assertion drops the packet", `if \(meta\.pass\.fault != 2w0\)`, `if (false)`},
		{"a fault is counted", `faults\.count\([^)]*\);`, ``},
	},
	2: {
		{"a checksum is its switch's alone", `(_checksum\()meta\.pass\.running == 16w\d+`, `${1}true`},
		{"passes are bounded", `meta\.kept\.passes > 8w\d+`, `false`},
	},
	3: {
		{"a switch has one queue", `meta\.standard\.priority != 3w0`, `false`},
	},
	8: {
		{"replicas on the internal port are translated", `instance = rid;`, ``},
	},
	10: {
		{"a clone of a packet-in loses the envelope", `hdr\.packet_in_envelope\.setInvalid\(\);`, ``},
		{"a link changes the switch", `meta\.kept\.switch_number = meta\.kept\.next_switch;`, ``},
	},
}

// removalSeeds is how many scenarios may be needed to catch a removal.
const removalSeeds = 60

func TestRemovingAnIsolationCheckIsCaught(t *testing.T) {
	t.Parallel()
	var uncaught []removal
	for seed := range uint64(removalSeeds) {
		if uncaught = append(uncaught, removals[seed]...); len(uncaught) > 0 {
			uncaught = tryRemovals(t, seed, uncaught)
		}
	}
	for _, r := range uncaught {
		t.Errorf("nothing fails without the check that %s, or no source matches %s", r.check, r.pattern)
	}
}

// tryRemovals returns the removals that the oracle misses in one scenario.
func tryRemovals(t *testing.T, seed uint64, list []removal) (uncaught []removal) {
	scenario, err := Draw(seed)
	must(t, err)
	result, err := compose.Compose(scenario.Device(all))
	must(t, err)
	alone := runAlone(t, scenario)
	if difference := startShared(t, scenario, result, result.Source).differs(alone); difference != "" {
		t.Fatalf("seed %d fails with all its checks: %s", seed, difference)
	}
	for _, r := range list {
		if source := r.apply(result.Source); source == nil || startShared(t, scenario, result, source).differs(alone) == "" {
			uncaught = append(uncaught, r)
		} else {
			t.Logf("seed %d fails without the check that %s", seed, r.check)
		}
	}
	return uncaught
}
