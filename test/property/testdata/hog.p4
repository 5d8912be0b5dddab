// It takes more than a switch may, in the way that a packet's first byte names, and
// then sends the packet to port 0.
#include <core.p4>
#include <v1model.p4>

#define SPREAD 1
#define GROW 2

header command_t { bit<8> kind; bit<8> lap; }
header padding_t { bit<1600> zeros; }
struct headers_t { command_t command; padding_t padding; }
struct meta_t { @field_list(1) bit<8> unused; }

parser Parse(packet_in packet, out headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    state start {
        packet.extract(hdr.command);
        transition accept;
    }
}

control Spread(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    apply {
        if (hdr.command.kind == SPREAD && hdr.command.lap < 2) {
            std.mcast_grp = 1;
        }
    }
}

control Repeat(inout headers_t hdr, inout meta_t meta, inout standard_metadata_t std) {
    apply {
        if (hdr.command.kind == GROW) {
            hdr.padding = { 0 };
        }
        if (hdr.command.kind != 0 && hdr.command.lap < 2) {
            hdr.command.lap = hdr.command.lap + 1;
            recirculate_preserving_field_list(1);
        }
    }
}

control NoChecksum(inout headers_t hdr, inout meta_t meta) {
    apply {}
}

control Emit(packet_out packet, in headers_t hdr) {
    apply { packet.emit(hdr); }
}

V1Switch(Parse(), NoChecksum(), Spread(), Repeat(), NoChecksum(), Emit()) main;
