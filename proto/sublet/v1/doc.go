// Package subletv1 holds the gRPC APIs of Sublet's services. It is the only
// public Go package of the module.
package subletv1
