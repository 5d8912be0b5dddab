#include <core.p4>

header tag { bit<8> kind; bit<8> size; }
header options { varbit<64> bytes; }
struct pair { bit<8> a; bit<8> b; }
enum bit<8> kind_t { first = 1 }
extern bit<8> next_kind();
action tally() {}

parser headless() {                           // error: has no state "start"
    state begin { transition accept; }
}

parser read(packet_in packet, out tag[2] tags, out options more) {
    value_set<pair>(4) pairs;
    value_set<tag>(4) whole;                  // error: a value set cannot hold tag
    state start {
        packet.extract(tags.next);
        packet.extract(tags);                 // error: extract takes a header, not tag[2]
        packet.extract(more);                 // error: needs its length
        packet.extract(tags.next, 8);         // error: takes no length
        more = packet.lookahead<options>();   // error: a type of fixed width
        tags.last.kind = 1;                   // error: "last" is read-only
        tags.push_front(1);                   // error: cannot be used in a parser
        tally();                              // error: a parser cannot call an action
        transition select(tags.last.kind, tags.last.size) {
            (kind_t.first, 1 .. 4): single;
            (2 &&& 3, _): accept;
            pairs: reject;
            7: accept;                        // error: there is a match for 1 field, but the key has 2
            (16w1, _): accept;                // error: cannot use bit<16> as bit<8>
            (next_kind(), _): accept;         // error: cannot call a function
            default: singel;                  // error: did you mean "single"?
        }
    }
    state single {
        transition select(tags.last.kind) {
            pairs: accept;                    // error: cannot use pair as bit<8>
        }
    }
    state whole_header {
        transition select(tags.last) {        // error: select cannot match on tag
            default: accept;
        }
    }
    state reject {}                           // error: is built in
}

control write(packet_out packet, in tag[2] tags, in pair plain) {
    apply {
        packet.emit({ tags, tags[0] });
        packet.emit(plain);                   // error: emit takes a header
    }
}

parser unused() { state start { transition start; } }
parser spins() { state start { transition start; } } // error: never reaches accept or reject
parser entry();
package top(entry p);
top(spins()) main;
