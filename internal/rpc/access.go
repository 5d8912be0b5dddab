package rpc

import (
	"context"
	"strings"

	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/sublet-p4/sublet/internal/pki"
)

// Access says who may call a server.
type Access struct {
	Credentials *pki.Credentials
	// Roles gives the role that may call each gRPC service, by the service's full
	// name. A service that is not listed is closed.
	Roles map[string]pki.Role
	// Denied is told of each caller that has a good certificate of another role.
	Denied func(caller pki.Identity, method string)
}

type callerKey struct{}

// Caller returns who made a call that an Access let through.
func Caller(ctx context.Context) pki.Identity {
	caller, _ := ctx.Value(callerKey{}).(pki.Identity)
	return caller
}

// NewServer returns a server that demands a certificate and checks its role.
func (a Access) NewServer(tracing trace.TracerProvider) *grpc.Server {
	return NewServer(a.Credentials.ServerTLS(), tracing,
		grpc.UnaryInterceptor(func(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (any, error) {
			ctx, err := a.admit(ctx, info.FullMethod)
			if err != nil {
				return nil, err
			}
			return handle(ctx, request)
		}),
		grpc.StreamInterceptor(func(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
			ctx, err := a.admit(stream.Context(), info.FullMethod)
			if err != nil {
				return err
			}
			return handle(server, admittedStream{stream, ctx})
		}))
}

func (a Access) admit(ctx context.Context, fullMethod string) (context.Context, error) {
	var connection credentials.TLSInfo
	if remote, ok := peer.FromContext(ctx); ok {
		connection, _ = remote.AuthInfo.(credentials.TLSInfo)
	}
	caller, err := a.Credentials.Identify(connection.State)
	if err != nil {
		return nil, status.Error(codes.Unauthenticated, err.Error())
	}
	service, method, _ := strings.Cut(strings.TrimPrefix(fullMethod, "/"), "/")
	if caller.Role != a.Roles[service] {
		if a.Denied != nil {
			a.Denied(caller, method)
		}
		return nil, status.Errorf(codes.PermissionDenied, "a certificate of the role %s may not call %s", caller.Role, method)
	}
	return context.WithValue(ctx, callerKey{}, caller), nil
}

type admittedStream struct {
	grpc.ServerStream
	ctx context.Context
}

func (s admittedStream) Context() context.Context { return s.ctx }
