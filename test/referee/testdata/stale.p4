// Shows what the second header holds in ingress and in egress, also if the packet
// was too short for it. The first word chooses the packet's way.
#include <core.p4>
#include <v1model.p4>

header probe_t { bit<16> way; bit<16> in_ingress; bit<16> in_egress; }
header secret_t { bit<16> value; }
struct headers_t { probe_t probe; secret_t secret; }
struct meta_t {}

parser P(packet_in packet, out headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.probe);
        packet.extract(hdr.secret);
        transition accept;
    }
}

control I(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    apply {
        std.egress_spec = 1;
        if (hdr.probe.isValid()) {
            hdr.probe.in_ingress = hdr.secret.value;
            if (hdr.probe.way == 1) {
                std.mcast_grp = 1;
            } else if (hdr.probe.way == 2) {
                mark_to_drop(std);
                clone(CloneType.I2E, 1);
            }
        }
    }
}

control E(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    apply {
        if (hdr.probe.isValid()) {
            hdr.probe.in_egress = hdr.secret.value;
            if (hdr.probe.way == 3 && std.instance_type == 0) {
                mark_to_drop(std);
                clone(CloneType.E2E, 1);
            }
        }
    }
}

control C(inout headers_t hdr, inout meta_t meta) { apply {} }
control D(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr); } }

V1Switch(P(), C(), I(), E(), C(), D()) main;
