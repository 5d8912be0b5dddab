enum bit<8> code { ok = 0 }
type bit<8> label_t;
header tag { bit<8> kind; bool last; }
header twin { bit<8> kind; bool last; }
header_union either { tag t; }
struct kinds { match_kind k; }

void casts(inout bit<8> a, inout code c, inout label_t l, inout bool flag) {
    a = c;
    c = a;                                    // error: cannot use bit<8> as code in an assignment; write a cast
    c = 0;                                    // error: write a cast
    c = (code)a;
    l = 7;
    l = (label_t)a;
    a = l;                                    // error: cannot use label_t as bit<8>
    l = (label_t)16w1;                        // error: so write two
    a = (bit<8>)(int<4>)a;                    // error: so write two
    flag = (bool)a;                           // error: go through bit<1>
    flag = (bool)2;                           // error: only 0 and 1 can be
}

void initializers(inout tag t, inout twin other, inout either e, inout tag[2] stack, in bool flag) {
    t = { 1, true };
    t = { last = false, ... };
    t = flag ? { 1, true } : { kind = 2, last = false };
    t = {#};
    stack = { t, ... };
    e = ...;
    t = other;                                // error: cannot use twin as tag
    t = { 1 };                                // error: the list has 1 element, but tag needs 2
    t = { 1, 2 };                             // error: cannot use int as bool in an element of tag
    t = { ..., true };                        // error: must be the last element
    t = { kind = 1 };                         // error: field "last" of tag has no value
    t = { kind = 1, lsat = true };            // error: did you mean "last"?
    t = { kind = 1, kind = 2, ... };          // error: has two values
    e = { t };                                // error: cannot use a list as either
    t.kind = {#};                             // error: it is a header or a header union
    kinds k = ...;                            // error: has no default value
    if (t == { 1, true } || {#} != t) {}
    if ({ kind = 1 } == { kind = 1 }) {}      // error: neither operand of == has a type
}
