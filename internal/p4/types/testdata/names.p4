#include <core.p4>

const bit<8> limit = 4;
const bit<8> limit = 5;                       // error: "limit" is already declared at main.p4:3:14
const bit<8> early = later;                   // error: "later" is not declared
const bit<8> later = limti;                   // error: did you mean "limit"?
const bit<8> spared = later + early;
typedef bit<48> address_t;
const adress_t home = 1;                      // error: type "adress_t" is not declared; did you mean "address_t"?
const limit odd = 1;                          // error: constant "limit" is not a type
const error fault = error.NoMacth;            // error: did you mean "NoMatch"?
const error ahead = error.Declared;
error { Declared, NoError }                   // error: "NoError" is already declared

enum side { left, right }
const side near = side.lefft;                 // error: did you mean "left"?
enum twice { one, one }                       // error: "one" is already declared

struct counts { bit<8> packets; bit<8> bytes; }

bit<8> forever(in bit<8> n) {
    return forever(n);                        // error: P4 has no recursion
}

control scopes(inout counts c) {
    const bit<16> limit = 300;
    action reset() { c.packets = .limit; }
    apply {
        c.bytes = limit;                      // error: cannot use bit<16> as bit<8> in an assignment; write a cast
        c.pakets = 0;                         // error: struct counts has no field "pakets"; did you mean "packets"?
        c.bytes = reset;                      // error: action "reset" is not a value
        { bit<8> inner = 1; }
        c.bytes = inner;                      // error: "inner" is not declared
        { counts c; }                         // error: hides the parameter
    }
}

extern thing { thing(); }
thing() main;                                 // error: must be an instance of a package
