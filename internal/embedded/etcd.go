// Package embedded runs the real etcd and NATS servers inside this process, on
// loopback and under mutual TLS.
package embedded

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"

	"github.com/hashicorp/go-hclog"
	"go.etcd.io/etcd/client/pkg/v3/transport"
	"go.etcd.io/etcd/server/v3/embed"
	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/sublet-p4/sublet/internal/pki"
)

// Etcd is an etcd cluster of one member.
type Etcd struct{ server *embed.Etcd }

// EtcdConfig says how to run etcd.
type EtcdConfig struct {
	// Dir holds etcd's data.
	Dir string
	// Credentials is the folder of the role etcd.
	Credentials string
	// Throwaway skips fsync, for data that need not survive a crash.
	Throwaway bool
	Log       hclog.Logger
}

// StartEtcd returns once etcd serves.
func StartEtcd(ctx context.Context, config EtcdConfig) (*Etcd, error) {
	anyPort := []url.URL{{Scheme: "https", Host: "127.0.0.1:0"}}
	c := embed.NewConfig()
	c.Dir = config.Dir
	c.ListenClientUrls, c.AdvertiseClientUrls = anyPort, anyPort
	c.ListenPeerUrls, c.AdvertisePeerUrls = nil, anyPort
	c.InitialCluster = c.InitialClusterFromName(c.Name)
	c.ClientTLSInfo = transport.TLSInfo{
		CertFile:       filepath.Join(config.Credentials, pki.CertificateFile),
		KeyFile:        filepath.Join(config.Credentials, pki.KeyFile),
		TrustedCAFile:  filepath.Join(config.Credentials, pki.AuthorityFile),
		ClientCertAuth: true,
	}
	c.EnableGRPCGateway = false
	// A lone member has nobody to wait for in an election.
	c.TickMs, c.ElectionMs = 10, 100
	c.AutoCompactionMode, c.AutoCompactionRetention = embed.CompactorModePeriodic, "10m"
	c.UnsafeNoFsync = config.Throwaway
	c.ZapLoggerBuilder = embed.NewZapLoggerBuilder(zapTo(config.Log))

	server, err := embed.StartEtcd(c)
	if err != nil {
		return nil, fmt.Errorf("etcd: %w", err)
	}
	select {
	case <-server.Server.ReadyNotify():
		return &Etcd{server: server}, nil
	case <-server.Server.StopNotify():
		err = errors.New("etcd stopped while it started")
	case <-ctx.Done():
		err = context.Cause(ctx)
	}
	server.Close()
	return nil, err
}

// Address returns the host and port that clients connect to.
func (e *Etcd) Address() string { return e.server.Clients[0].Addr().String() }

// Close stops etcd.
func (e *Etcd) Close() { e.server.Close() }

// zapTo sends etcd's warnings to log at debug level: it warns of much that is
// normal for a lone member, such as each shutdown.
func zapTo(log hclog.Logger) *zap.Logger {
	encoder := zapcore.NewConsoleEncoder(zapcore.EncoderConfig{MessageKey: "message"})
	out := zapcore.AddSync(log.StandardWriter(&hclog.StandardLoggerOptions{ForceLevel: hclog.Debug}))
	fatal := zapcore.AddSync(log.StandardWriter(&hclog.StandardLoggerOptions{ForceLevel: hclog.Error}))
	return zap.New(zapcore.NewTee(
		zapcore.NewCore(encoder, out, zapcore.WarnLevel),
		zapcore.NewCore(encoder, fatal, zapcore.DPanicLevel),
	))
}
