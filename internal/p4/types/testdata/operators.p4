enum bit<8> code { ok = 0 }
type bit<8> label_t;
extern void note(string text);

void arithmetic(inout bit<8> a, in bit<16> wide, in int<8> s, in code c, in label_t l) {
    a = a + c * 2;
    a = a + wide;                             // error: + is not defined on bit<8> and bit<16>
    a = a - s;                                // error: cast one to the other's type
    a = l + 1;                                // error: + is not defined on label_t and int
    a = a / 0;                                // error: division by zero
    a = a % 256;                              // error: division by zero
    a = -4 / 2;                               // error: not defined for negative numbers
    a = (bit<8>)(s / s);                      // error: they are signed
    a = (bit<8>)(4s6 / 2);
    a = 1 |+| 2;                              // error: give an operand a width
    a = ~1;                                   // error: ~ is not defined on int
    a = a << wide >> c;
    a = a << s;                               // error: must be unsigned
    a = a >> -1;                              // error: negative amount
    a = 1 << a;                               // error: an int can be shifted only by a constant
    a = 4w1 ++ 1;                             // error: give each operand a width
    a += wide;                                // error: + is not defined on bit<8> and bit<16>
    a <<= wide;
    note("a" + "b");                          // error: did you mean "++"?
}

void selection(inout bit<8> a, in bool flag, in tuple<bit<8>, bool> pair) {
    a = a[8:1];                               // error: must be from 0 to 7, not 8
    a[3:0] = a[2:5];                          // error: must be from 0 to 2, not 5
    a[3:0] = a[6 +: 4];                       // error: must be from 0 to 2, not 4
    a[a +: 4] = 1;
    a = pair[a];                              // error: must be a compile-time constant
    a = pair[2];                              // error: index 2 is out of range
    a = flag ? pair[0] : 0;
    a = flag ? 1 : 0;                         // error: give one a width
    a = a ? a : 0;                            // error: compare it with 0
    if (flag && a) {}                         // error: && is not defined on bool and bit<8>
}
