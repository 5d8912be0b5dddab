#include <core.p4>
#define V1MODEL_VERSION 20200408
#include <v1model.p4>

error {
    BadTag
}

enum bit<2> color_t {
    green = 2w0,
    red = 2w2
}

@p4runtime_translation("example.org/port", bit < 32 >)
type bit<9> port_t;

header tag_t {
    bit<16> kind;
    int<8> level;
    bit<8> sum;
}

struct headers_t {
    tag_t[2] tags;
}

struct report_t {
    bit<16> kind;
}

struct metadata_t {
    @field_list(1) color_t color;
    port_t port;
}

@name(".all.seen")
counter<bit<9>>(32w512, CounterType.packets) seen;

action discard(inout standard_metadata_t standard) {
    mark_to_drop(standard);
}

parser Read(
        packet_in packet,
        out headers_t hdr,
        inout metadata_t meta,
        inout standard_metadata_t standard) {
    value_set<bit<16>>(4) kinds;

    state start {
        packet.extract(hdr.tags.next);
        verify(hdr.tags.last.level != (int<8>)-128, error.BadTag);
        transition select(hdr.tags.last.kind) {
            kinds: start;
            16w0x8100 &&& 16w0xff00: start;
            16w1 .. 16w9: reject;
            default: accept;
        }
    }
}

control Verify(inout headers_t hdr, inout metadata_t meta) {
    apply { }
}

control In(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    @brief("Sends a packet on.")
    action send(@id(7) port_t port) {
        standard.egress_spec = (bit<9>)port;
        seen.count(standard.egress_spec);
    }

    table route {
        key = {
            hdr.tags[0].kind: ternary @name("kind");
            meta.color: exact;
        }
        actions = {
            discard(standard);
            @tableonly send;
        }
        const default_action = discard(standard);
        size = 64;
        entries = {
            const priority = 30: (16w1 &&& 16w15, color_t.red): send((port_t)9w1);
            priority = 20: (_, color_t.green): discard(standard);
        }
    }

    apply {
        switch (route.apply().action_run) {
            send: {
                digest(32w1, (report_t){ kind = (hdr.tags[0].kind + 16w1) * 16w3 >> 2 });
            }
        }
        if ((hdr.tags[0].kind & 16w1) == 16w0 && !hdr.tags[1].isValid()) {
            hdr.tags.push_front(1);
        } else if (hdr.tags[0].kind - (hdr.tags[1].kind - 16w1) > 16w4) {
            exit;
        } else {
            hdr.tags[0].sum[3:0] = hdr.tags[1].isValid() ? 4w1 : 4w2;
        }
    }
}

control Out(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard) {
    apply {
        discard(standard);
    }
}

control Sum(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(hdr.tags[0].isValid(), { hdr.tags[0].kind, hdr.tags[0].sum }, hdr.tags[0].sum, HashAlgorithm.csum16);
    }
}

control Write(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.tags);
    }
}

@pkginfo(name = "layout")
V1Switch(Read(), Verify(), In(), Out(), Sum(), Write()) main;
