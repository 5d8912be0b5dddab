// Forwards on a frame's first byte by a shared table, and counts frames in a shared register.
// OWNS and ACCESS are the annotations' arguments. NAME and PORT_ID give a switch names and IDs of its own.
// BALLAST is the size of a register that only takes memory.
#include <core.p4>
#include <v1model.p4>

header tag_t { bit<8> to; }
struct headers_t { tag_t tag; }
struct metadata_t {}

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    state start { packet.extract(hdr.tag); transition accept; }
}

control NAME(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) {
    @VirtShared("frames", OWNS, ACCESS)
    register<bit<32>>(1) frames;

#ifdef BALLAST
    register<bit<64>>(BALLAST) ballast;
#endif

    action send(@id(PORT_ID) bit<9> port) { std.egress_spec = port; }
    action drop() { mark_to_drop(std); }

    @VirtShared("routes", OWNS, ACCESS)
    table route {
        key = { hdr.tag.to: exact @id(PORT_ID); }
        actions = { send; drop; }
        default_action = drop();
        size = SIZE;
    }

    apply {
#ifdef COUNTS
        bit<32> count;
        frames.read(count, 0);
        frames.write(0, count + 1);
#endif
#ifdef BALLAST
        ballast.write(0, 1);
#endif
        route.apply();
    }
}

control Nothing(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t std) { apply {} }
control NoChecksum(inout headers_t hdr, inout metadata_t meta) { apply {} }
control Deparse(packet_out packet, in headers_t hdr) { apply { packet.emit(hdr.tag); } }

V1Switch(Parse(), NoChecksum(), NAME(), Nothing(), NoChecksum(), Deparse()) main;
