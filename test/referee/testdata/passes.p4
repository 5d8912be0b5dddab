// The first two bytes of a packet say which requests it makes. Every copy reports
// the metadata that it has seen.
#include <core.p4>
#include <v1model.p4>

header plan_t {
    bit<1> in_clone; bit<1> in_clone_list; bit<1> resubmit; bit<1> multicast;
    bit<1> in_drop; bit<1> in_truncate; bit<1> in_grow; bit<1> absent;
    bit<1> out_clone; bit<1> out_clone_list; bit<1> recirculate; bit<1> out_drop;
    bit<1> out_truncate; bit<1> out_shrink; bit<1> in_shrink; bit<1> out_grow;
}
header view_t { bit<8> instance; bit<8> port; bit<8> length; bit<8> kept; bit<8> lost; bit<8> rid; bit<8> spec; bit<8> group; }
header word_t { bit<32> value; }
struct headers { plan_t plan; view_t parsed; view_t ingress; view_t egress; word_t added; word_t removed; }
struct metadata { @field_list(1) bit<8> kept; @field_list(2) bit<8> lost; }

#define VIEW { (bit<8>) sm.instance_type, (bit<8>) sm.ingress_port, (bit<8>) sm.packet_length, m.kept, m.lost, \
               (bit<8>) sm.egress_rid, (bit<8>) sm.egress_spec, (bit<8>) sm.mcast_grp }

parser Parse(packet_in packet, out headers h, inout metadata m, inout standard_metadata_t sm) {
    state start {
        packet.extract(h.plan);
        packet.extract(h.parsed);
        packet.extract(h.ingress);
        packet.extract(h.egress);
        packet.extract(h.removed);
        h.parsed = VIEW;
        m.kept = m.kept + 1;
        transition accept;
    }
}

control In(inout headers h, inout metadata m, inout standard_metadata_t sm) {
    apply {
        h.ingress = VIEW;
        sm.egress_spec = 255;
        bit<32> session = 1;
        if (h.plan.absent == 1) { session = 8; }
        if (h.plan.in_clone == 1) { clone(CloneType.I2E, session); }
        if (h.plan.in_clone_list == 1) { clone_preserving_field_list(CloneType.I2E, 2, 1); }
        if (h.plan.resubmit == 1 && sm.instance_type != 6) { resubmit_preserving_field_list(1); }
        if (h.plan.in_drop == 1) { mark_to_drop(sm); }
        if (h.plan.multicast == 1) { sm.mcast_grp = (bit<16>) session; }
        if (h.plan.in_truncate == 1) { truncate(44); }
        if (h.plan.in_grow == 1) { h.added.setValid(); h.added.value = 0xaaaaaaaa; }
        if (h.plan.in_shrink == 1) { h.removed.setInvalid(); }
        m.kept = m.kept + 4;
        m.lost = m.lost + 4;
    }
}

control Out(inout headers h, inout metadata m, inout standard_metadata_t sm) {
    apply {
        h.egress = VIEW;
        // BMv2 parses an ingress clone with the metadata of some earlier packet, but for the port.
        if (sm.instance_type == 1) {
            h.parsed.instance = 0; h.parsed.length = 0; h.parsed.kept = 0; h.parsed.lost = 0;
            h.parsed.rid = 0; h.parsed.spec = 0; h.parsed.group = 0;
        }
        if (sm.instance_type != 2) {
            if (h.plan.out_clone == 1) { clone(CloneType.E2E, 1); }
            if (h.plan.out_clone_list == 1) { clone_preserving_field_list(CloneType.E2E, 1, 1); }
            if (h.plan.out_drop == 1) { mark_to_drop(sm); }
            if (h.plan.out_truncate == 1) { truncate(50); }
        }
        if (h.plan.recirculate == 1) { h.plan.recirculate = 0; recirculate_preserving_field_list(1); }
        if (h.plan.out_grow == 1) { h.added.setValid(); h.added.value = 0xbbbbbbbb; }
        if (h.plan.out_shrink == 1) { h.removed.setInvalid(); }
        m.kept = m.kept + 32;
        m.lost = m.lost + 32;
    }
}

control Nothing(inout headers h, inout metadata m) { apply {} }
control Deparse(packet_out packet, in headers h) { apply { packet.emit(h); } }

V1Switch(Parse(), Nothing(), In(), Out(), Nothing(), Deparse()) main;
