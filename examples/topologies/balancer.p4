// A load balancer: a hash of the flow picks one of a service's backends, whose
// replies then come from the service's address.

#include "packet.p4"

control Balancer(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard_metadata) {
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

    action pick_backend(bit<16> first, bit<16> count) {
        hash(meta.backend, HashAlgorithm.crc16, first, { hdr.ipv4.source, hdr.ports.source }, count);
    }

    action to_backend(bit<32> address) {
        hdr.ipv4.destination = address;
    }

    action from_service(bit<32> address) {
        hdr.ipv4.source = address;
    }

    table services {
        key = {
            hdr.ipv4.destination:  exact;
            hdr.ports.destination: exact;
        }
        actions = { pick_backend; NoAction; }
        size = 64;
    }

    table backends {
        key = { meta.backend: exact; }
        actions = { to_backend; NoAction; }
        size = 256;
    }

    table replies {
        key = { hdr.ipv4.source: exact; }
        actions = { from_service; NoAction; }
        size = 256;
    }

    apply {
        if (routable(hdr) && hdr.ports.isValid()) {
            bit<32> source = hdr.ipv4.source;
            bit<32> destination = hdr.ipv4.destination;
            if (services.apply().hit) {
                backends.apply();
                Readdress.apply(hdr, destination, hdr.ipv4.destination);
            } else if (replies.apply().hit) {
                Readdress.apply(hdr, source, hdr.ipv4.source);
            }
            routes.apply();
        } else {
            drop();
        }
    }
}

V1Switch(PacketParser(), NoVerify(), Balancer(), NoEgress(), Compute(), PacketDeparser()) main;
