// Package rpc makes gRPC servers and connections that have mutual TLS, a span
// for each call, and a check of the caller's role.
package rpc

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"time"

	"go.opentelemetry.io/contrib/instrumentation/google.golang.org/grpc/otelgrpc"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"
)

const (
	// MaxMessage is the largest message taken: a pipeline or a manifest's programs.
	MaxMessage = 128 << 20
	// pingTime is how long a connection may be silent before its peer is probed.
	pingTime = 20 * time.Second
)

// NewServer returns a server. With no TLS configuration it speaks plain text.
func NewServer(security *tls.Config, tracing trace.TracerProvider, options ...grpc.ServerOption) *grpc.Server {
	return grpc.NewServer(append([]grpc.ServerOption{
		grpc.Creds(transport(security)),
		grpc.StatsHandler(otelgrpc.NewServerHandler(traced(tracing)...)),
		grpc.MaxRecvMsgSize(MaxMessage),
		// A controller that vanishes must not stay primary.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: pingTime}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: time.Second, PermitWithoutStream: true}),
		grpc.WaitForHandlers(true),
	}, options...)...)
}

// Serve serves until ctx ends, and then ends every call.
func Serve(ctx context.Context, server *grpc.Server, listener net.Listener) error {
	stop := context.AfterFunc(ctx, server.Stop)
	defer stop()
	defer server.Stop()
	if err := server.Serve(listener); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}

// Dial returns a connection to address, which is made when it is first used. With
// no TLS configuration it speaks plain text.
func Dial(address string, security *tls.Config, tracing trace.TracerProvider) (*grpc.ClientConn, error) {
	return grpc.NewClient("passthrough:///"+address, append(DialOptions(tracing),
		grpc.WithTransportCredentials(transport(security)),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(MaxMessage)),
	)...)
}

// DialOptions returns what every connection has: spans, and quick reconnection.
func DialOptions(tracing trace.TracerProvider) []grpc.DialOption {
	return []grpc.DialOption{
		grpc.WithStatsHandler(otelgrpc.NewClientHandler(traced(tracing)...)),
		grpc.WithNoProxy(),
		grpc.WithConnectParams(grpc.ConnectParams{
			Backoff:           backoff.Config{BaseDelay: 50 * time.Millisecond, Multiplier: 1.6, Jitter: 0.2, MaxDelay: 2 * time.Second},
			MinConnectTimeout: 10 * time.Second,
		}),
	}
}

func transport(security *tls.Config) credentials.TransportCredentials {
	if security == nil {
		return insecure.NewCredentials()
	}
	return credentials.NewTLS(security)
}

func traced(tracing trace.TracerProvider) []otelgrpc.Option {
	return []otelgrpc.Option{otelgrpc.WithTracerProvider(tracing), otelgrpc.WithPropagators(propagation.TraceContext{})}
}

// StoreError returns the answer to a call that the store failed, or nil for nil.
func StoreError(err error) error {
	if err == nil {
		return nil
	}
	return status.Errorf(codes.Unavailable, "the store is out of reach: %v", err)
}
