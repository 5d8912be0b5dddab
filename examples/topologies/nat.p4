// A one-to-one NAT: each inside address has an outside one.

#include "packet.p4"

control Nat(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard_metadata) {
    action drop() {
        mark_to_drop(standard_metadata);
    }

    action forward(bit<9> port, bit<48> next_hop) {
        standard_metadata.egress_spec = port;
        hdr.ethernet.source = hdr.ethernet.destination;
        hdr.ethernet.destination = next_hop;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
    }

    table routes {
        key = { hdr.ipv4.destination: lpm; }
        actions = { forward; drop; }
        default_action = drop();
        size = 64;
    }

    action set_source(bit<32> address) {
        hdr.ipv4.source = address;
    }

    action set_destination(bit<32> address) {
        hdr.ipv4.destination = address;
    }

    table outbound {
        key = { hdr.ipv4.source: exact; }
        actions = { set_source; NoAction; }
        size = 256;
    }

    table inbound {
        key = { hdr.ipv4.destination: exact; }
        actions = { set_destination; NoAction; }
        size = 256;
    }

    apply {
        if (routable(hdr)) {
            bit<32> source = hdr.ipv4.source;
            bit<32> destination = hdr.ipv4.destination;
            if (outbound.apply().hit) {
                Readdress.apply(hdr, source, hdr.ipv4.source);
            }
            if (inbound.apply().hit) {
                Readdress.apply(hdr, destination, hdr.ipv4.destination);
            }
            routes.apply();
        } else {
            drop();
        }
    }
}

V1Switch(PacketParser(), NoVerify(), Nat(), NoEgress(), Compute(), PacketDeparser()) main;
