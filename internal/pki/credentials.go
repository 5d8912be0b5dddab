package pki

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	subletv1 "github.com/sublet-p4/sublet/proto/sublet/v1"
)

// Credentials is one holder's certificate and the authorities that it trusts.
type Credentials struct {
	Identity Identity
	// Files are what the credentials were read from.
	Files       Files
	certificate tls.Certificate
	// services holds serviceRoots.
	services     *x509.CertPool
	serviceRoots []*x509.Certificate
	// everyone holds both authorities.
	everyone *x509.CertPool
}

// Load reads a credentials folder.
func Load(dir string) (*Credentials, error) {
	files := Files{}
	for _, name := range []string{AuthorityFile, CertificateFile, KeyFile, ClientAuthorityFile} {
		content, err := os.ReadFile(filepath.Join(dir, name))
		if name == ClientAuthorityFile && errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, fmt.Errorf("credentials: %w", err)
		}
		files[name] = content
	}
	credentials, err := parse(files)
	if err != nil {
		return nil, fmt.Errorf("credentials in %s: %w", dir, err)
	}
	return credentials, nil
}

// Request makes a key and has the security service sign it for a tenant's controller.
func Request(ctx context.Context, security subletv1.SecurityServiceClient, tenant string) (*Credentials, error) {
	key, keyPEM, err := newKey()
	if err != nil {
		return nil, err
	}
	request, err := x509.CreateCertificateRequest(rand.Reader, &x509.CertificateRequest{}, key)
	if err != nil {
		return nil, err
	}
	issued, err := security.IssueCertificate(ctx, &subletv1.IssueCertificateRequest{
		Tenant:         tenant,
		SigningRequest: encode("CERTIFICATE REQUEST", request),
	})
	if err != nil {
		return nil, err
	}
	return parse(Files{AuthorityFile: issued.GetAuthority(), CertificateFile: issued.GetCertificate(), KeyFile: keyPEM})
}

func parse(files Files) (*Credentials, error) {
	certificate, err := tls.X509KeyPair(files[CertificateFile], files[KeyFile])
	if err != nil {
		return nil, err
	}
	identity, err := parseIdentity(certificate.Leaf.URIs)
	if err != nil {
		return nil, err
	}
	c := &Credentials{Identity: identity, Files: files, certificate: certificate, services: x509.NewCertPool()}
	for block, rest := pem.Decode(files[AuthorityFile]); block != nil; block, rest = pem.Decode(rest) {
		root, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", AuthorityFile, err)
		}
		c.services.AddCert(root)
		c.serviceRoots = append(c.serviceRoots, root)
	}
	if len(c.serviceRoots) == 0 {
		return nil, errors.New(AuthorityFile + " holds no certificate")
	}
	c.everyone = c.services.Clone()
	if text, ok := files[ClientAuthorityFile]; ok && !c.everyone.AppendCertsFromPEM(text) {
		return nil, errors.New(ClientAuthorityFile + " holds no certificate")
	}
	return c, nil
}

// ClientTLS returns the configuration for connecting to a service, etcd, NATS or a device.
func (c *Credentials) ClientTLS() *tls.Config {
	return &tls.Config{
		MinVersion:   tls.VersionTLS12,
		Certificates: []tls.Certificate{c.certificate},
		RootCAs:      c.services,
	}
}

// InternalTLS returns the configuration of a server that only services may reach.
func (c *Credentials) InternalTLS() *tls.Config {
	config := c.ClientTLS()
	config.ClientAuth, config.ClientCAs = tls.RequireAndVerifyClientCert, c.services
	return config
}

// ServerTLS returns the configuration of a server that takes certificates of
// both authorities, and tells their holders apart by Identify.
func (c *Credentials) ServerTLS() *tls.Config {
	config := c.InternalTLS()
	config.ClientCAs = c.everyone
	return config
}

// Identify returns who holds the other end of a connection that ServerTLS accepted.
func (c *Credentials) Identify(state tls.ConnectionState) (Identity, error) {
	if len(state.VerifiedChains) == 0 {
		return Identity{}, errors.New("no client certificate")
	}
	chain := state.VerifiedChains[0]
	identity, err := parseIdentity(chain[0].URIs)
	if err != nil {
		return Identity{}, err
	}
	root := chain[len(chain)-1]
	if identity.isService() && !slices.ContainsFunc(c.serviceRoots, root.Equal) {
		return Identity{}, fmt.Errorf("the service authority did not sign this certificate of %s", identity)
	}
	return identity, nil
}
