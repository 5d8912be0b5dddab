package embedded

import (
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"

	"github.com/sublet-p4/sublet/internal/pki"
)

const natsStartTime = 30 * time.Second

// NATS is a NATS server.
type NATS struct{ server *server.Server }

// StartNATS returns once NATS serves. It takes the credentials folder of the role nats.
func StartNATS(credentialsDir string) (*NATS, error) {
	credentials, err := pki.Load(credentialsDir)
	if err != nil {
		return nil, err
	}
	s, err := server.NewServer(&server.Options{
		Host:       "127.0.0.1",
		Port:       server.RANDOM_PORT,
		TLSConfig:  credentials.InternalTLS(),
		TLS:        true,
		TLSVerify:  true,
		TLSTimeout: 10,
		NoLog:      true,
		NoSigs:     true,
	})
	if err != nil {
		return nil, fmt.Errorf("NATS: %w", err)
	}
	s.Start()
	if !s.ReadyForConnections(natsStartTime) {
		s.Shutdown()
		return nil, errors.New("NATS did not start")
	}
	return &NATS{server: s}, nil
}

// Address returns the host and port that clients connect to.
func (n *NATS) Address() string { return n.server.Addr().String() }

// Close stops NATS.
func (n *NATS) Close() {
	n.server.Shutdown()
	n.server.WaitForShutdown()
}
