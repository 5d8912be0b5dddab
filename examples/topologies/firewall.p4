// A stateless firewall for TCP and UDP: a packet is routed only if a rule allows it.

#include "packet.p4"

control Firewall(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard_metadata) {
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

    action allow() {}

    table rules {
        key = {
            hdr.ipv4.source:       ternary;
            hdr.ipv4.destination:  ternary;
            hdr.ipv4.protocol:     ternary;
            hdr.ports.source:      ternary;
            hdr.ports.destination: ternary;
        }
        actions = { allow; drop; }
        default_action = drop();
        size = 512;
    }

    apply {
        if (routable(hdr) && hdr.ports.isValid()) {
            switch (rules.apply().action_run) {
                allow: { routes.apply(); }
            }
        } else {
            drop();
        }
    }
}

V1Switch(PacketParser(), NoVerify(), Firewall(), NoEgress(), Compute(), PacketDeparser()) main;
