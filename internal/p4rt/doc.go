// Package p4rt holds the rules of P4Runtime 1.4.1, so that every server of the
// project gives equal answers: what an update may say, what it changes, what a
// read returns, who is primary, and how errors are reported.
//
// An error that is meant for a controller is a gRPC status error with the
// specification's code. No function changes a message that it is given, and
// none keeps a part of an update. Messages that are returned may be shared, so
// callers must not change them either.
//
// Section numbers in comments are the specification's.
package p4rt
