// What every case of the tests starts with.
#include <core.p4>
#include <v1model.p4>

header byte_t { bit<8> v; }
header pair_t { bit<8> x; bit<8> y; }
struct H { pair_t p; pair_t q; byte_t[3] s; }
struct M { bit<8> a; bit<8> b; @name("renamed") bit<8> c; bool f; }

#define PARSER parser P(packet_in packet, out H h, inout M m, inout standard_metadata_t sm)
#define INGRESS control I(inout H h, inout M m, inout standard_metadata_t sm)

parser NoParser(packet_in packet, out H h, inout M m, inout standard_metadata_t sm) { state start { transition accept; } }
control NoControl(inout H h, inout M m, inout standard_metadata_t sm) { apply {} }
control NoChecksum(inout H h, inout M m) { apply {} }
control NoDeparser(packet_out packet, in H h) { apply {} }
