// Forwards on a frame's first byte, counts what it sees, and shows misses to its controller.
#include <core.p4>
#include <v1model.p4>

const bit<9> CPU = 100;

@controller_header("packet_in")
header up_t { bit<16> port; }

@controller_header("packet_out")
header down_t { bit<16> port; }

header tag_t { bit<8> to; }

struct headers_t { up_t up; down_t down; tag_t tag; }
struct metadata_t {}
struct seen_t { bit<8> to; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start {
        transition select(std.ingress_port) {
            CPU: down;
            default: tag;
        }
    }
    state down { packet.extract(hdr.down); transition tag; }
    state tag { packet.extract(hdr.tag); transition accept; }
}

control Relay(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    register<bit<32>>(1) frames;
    direct_counter(CounterType.packets) hits;

    action send(bit<9> port) { std.egress_spec = port; }
    action flood(bit<16> group) { std.mcast_grp = group; }
    action report() {
        digest<seen_t>(1, { hdr.tag.to });
        mark_to_drop(std);
    }
    action punt() {
        hdr.up.setValid();
        hdr.up.port = (bit<16>) std.ingress_port;
        std.egress_spec = CPU;
    }

    table route {
        key = { hdr.tag.to: exact; }
        actions = { send; flood; report; punt; }
        default_action = punt();
        counters = hits;
        size = 200;
    }

    apply {
        if (hdr.down.isValid()) {
            std.egress_spec = (bit<9>) hdr.down.port;
            return;
        }
        bit<32> count;
        frames.read(count, 0);
        frames.write(0, count + 1);
        route.apply();
    }
}

control Nothing(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) { apply {} }
control NoChecksum(inout headers_t hdr, inout metadata_t meta) { apply {} }

control Deparse(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.up);
        packet.emit(hdr.tag);
    }
}

V1Switch(Parse(), NoChecksum(), Relay(), Nothing(), NoChecksum(), Deparse()) main;
