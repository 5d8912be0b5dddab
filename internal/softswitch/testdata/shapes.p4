// Sends a digest with each type of data that has more than numbers to it.
#include <core.p4>
#include <v1model.p4>

header a_t { bit<8> value; }
header b_t { varbit<32> rest; }
header_union either_t { a_t a; b_t b; }

struct headers_t { a_t[2] stack; either_t[2] unions; }
struct metadata_t {}
struct seen_t { a_t[2] stack; either_t[2] unions; varbit<32> rest; }

parser Parse(packet_in packet, out headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    state start {
        packet.extract(hdr.stack[0]);
        packet.extract(hdr.unions[1].b, 16);
        transition accept;
    }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply { digest<seen_t>(1, { hdr.stack, hdr.unions, hdr.unions[1].b.rest }); }
}
control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) { apply {} }
control NoChecksum(inout headers_t hdr, inout metadata_t meta) { apply {} }
control Deparse(packet_out packet, in headers_t hdr) { apply {} }

V1Switch(Parse(), NoChecksum(), In(), Out(), NoChecksum(), Deparse()) main;
