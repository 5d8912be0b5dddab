package cli

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"

	p4v1 "github.com/p4lang/p4runtime/go/p4/v1"
	"github.com/spf13/cobra"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc"

	"github.com/sublet-p4/sublet/internal/pki"
	"github.com/sublet-p4/sublet/internal/rpc"
)

// switchSecurity says who may control a switch: the holders of certificates as
// simple_switch_grpc's flags name them, or a fleet's runtime proxy.
type switchSecurity struct {
	ssl, clientAuth             bool
	authority, certificate, key string
	credentials                 string
}

func (s *switchSecurity) register(command *cobra.Command) {
	flags := command.Flags()
	flags.BoolVar(&s.ssl, "grpc-server-ssl", false, "serve with TLS")
	flags.StringVar(&s.certificate, "grpc-server-cert", "", "the server's certificate, a PEM `FILE`")
	flags.StringVar(&s.key, "grpc-server-key", "", "the server's key, a PEM `FILE`")
	flags.StringVar(&s.authority, "grpc-server-cacert", "", "the authority that signs clients' certificates, a PEM `FILE`")
	flags.BoolVar(&s.clientAuth, "grpc-server-with-client-auth", false, "demand a certificate of each client")
	flags.StringVar(&s.credentials, "credentials", "", "serve only a fleet's runtime proxy; `DIR` is the \"device\" folder of \"sublet authority\"")
}

// check refuses flags that would leave the switch more open than they suggest.
func (s *switchSecurity) check() error {
	detailed := s.clientAuth || s.authority+s.certificate+s.key != ""
	switch {
	case s.credentials != "" && (s.ssl || detailed):
		return errors.New("--credentials sets up TLS by itself; leave out --grpc-server-ssl and its files")
	case detailed && !s.ssl:
		return errors.New("certificates have no effect without --grpc-server-ssl; add it")
	case s.ssl && (s.certificate == "" || s.key == ""):
		return errors.New("--grpc-server-ssl needs --grpc-server-cert and --grpc-server-key")
	case s.clientAuth && s.authority == "":
		return errors.New("--grpc-server-with-client-auth needs --grpc-server-cacert")
	}
	return nil
}

func (s *switchSecurity) knowsClients() bool { return s.clientAuth || s.credentials != "" }

func (s *switchSecurity) server(tracing trace.TracerProvider) (*grpc.Server, error) {
	if s.credentials == "" {
		config, err := s.tls()
		if err != nil {
			return nil, err
		}
		return rpc.NewServer(config, tracing), nil
	}
	credentials, err := pki.Load(s.credentials)
	if err != nil {
		return nil, err
	}
	if credentials.Identity.Role != pki.Device {
		return nil, fmt.Errorf("the credentials in %s are those of %s, not of %s", s.credentials, credentials.Identity, pki.Device)
	}
	access := rpc.Access{Credentials: credentials, Roles: map[string]pki.Role{p4v1.P4Runtime_ServiceDesc.ServiceName: pki.RuntimeProxy}}
	return access.NewServer(tracing), nil
}

// tls returns nil for plain text.
func (s *switchSecurity) tls() (*tls.Config, error) {
	if !s.ssl {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(s.certificate, s.key)
	if err != nil {
		return nil, fmt.Errorf("--grpc-server-cert and --grpc-server-key: %w", err)
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{certificate}}
	if !s.clientAuth {
		return config, nil
	}
	text, err := os.ReadFile(s.authority)
	if err != nil {
		return nil, fmt.Errorf("--grpc-server-cacert: %w", err)
	}
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(text) {
		return nil, fmt.Errorf("--grpc-server-cacert: %s holds no certificate in PEM", s.authority)
	}
	return config, nil
}
