// Package cluster runs Sublet for a test as it is deployed: each service as a
// process of its own, against real etcd and NATS servers, under mutual TLS.
package cluster

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/sublet-p4/sublet/internal/embedded"
	"github.com/sublet-p4/sublet/internal/manifest"
	"github.com/sublet-p4/sublet/internal/operator"
	"github.com/sublet-p4/sublet/internal/pki"
)

// patience is how long something that must come may fail to. A passing test takes no part of it.
const patience = 2 * time.Minute

// Check ends the test at an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Context returns a context that ends with the test, or when it hangs.
func Context(t testing.TB) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// Eventually waits until a condition holds.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

// Cluster is a fleet's control plane.
type Cluster struct {
	t testing.TB
	// Etcd and NATS are the servers' addresses.
	Etcd, NATS string
	// Services holds the first replica of each role.
	Services    map[pki.Role]*Service
	Client      *operator.Client
	pki         string
	environment []string
}

// Service is a replica of a service.
type Service struct {
	*Process
	// Address is that of its API, if it has one.
	Address string
}

// Start returns once one replica of each service runs, with more variables in its environment.
func Start(t testing.TB, environment ...string) *Cluster {
	t.Helper()
	c := &Cluster{t: t, pki: t.TempDir(), environment: environment, Services: map[pki.Role]*Service{}}
	Check(t, pki.Provision(c.pki, nil))
	etcd, err := embedded.StartEtcd(Context(t), embedded.EtcdConfig{
		Dir: t.TempDir(), Credentials: c.Folder(pki.Etcd), Throwaway: true, Log: hclog.NewNullLogger(),
	})
	Check(t, err)
	t.Cleanup(etcd.Close)
	nats, err := embedded.StartNATS(c.Folder(pki.NATS))
	Check(t, err)
	t.Cleanup(nats.Close)
	c.Etcd, c.NATS = etcd.Address(), nats.Address()

	for _, role := range []pki.Role{pki.Manager, pki.Composer, pki.DPUpdate, pki.RuntimeProxy, pki.Security} {
		c.Services[role] = &Service{Process: c.spawn(role)}
	}
	for role, s := range c.Services {
		s.Address = s.Line("ready: " + string(role))
	}
	c.Client, err = operator.Connect(operator.Addresses{
		Manager: c.Services[pki.Manager].Address, Security: c.Services[pki.Security].Address,
	}, c.Folder(pki.Operator))
	Check(t, err)
	t.Cleanup(func() { Check(t, c.Client.Close()) })
	return c
}

// In returns the cluster for a subtest, with which the devices and connections that
// it then makes will end.
func (c *Cluster) In(t testing.TB) *Cluster {
	view := *c
	view.t = t
	return &view
}

// Serve starts another replica of a service.
func (c *Cluster) Serve(role pki.Role, flags ...string) *Service {
	c.t.Helper()
	p := c.spawn(role, flags...)
	return &Service{Process: p, Address: p.Line("ready: " + string(role))}
}

// spawn gives a long lease, so that a busy machine deposes nobody.
func (c *Cluster) spawn(role pki.Role, flags ...string) *Process {
	c.t.Helper()
	return Spawn(c.t, c.environment, append([]string{
		"serve", string(role), "--credentials", c.Folder(role), "--etcd", c.Etcd, "--nats", c.NATS,
		"--listen", "127.0.0.1:0", "--lease", "10m", "--log-level", "debug",
	}, flags...)...)
}

// Folder returns the credentials folder of a role.
func (c *Cluster) Folder(role pki.Role) string { return pki.Folder(c.pki, role) }

// Credentials returns the credentials of a role.
func (c *Cluster) Credentials(role pki.Role) *pki.Credentials {
	c.t.Helper()
	credentials, err := pki.Load(c.Folder(role))
	Check(c.t, err)
	return credentials
}

// WriteManifest saves a manifest and returns its path. Tabs at the start of a line
// are dropped, so that the text can be indented with the code around it.
func WriteManifest(t testing.TB, text string) string {
	t.Helper()
	var lines []string
	for line := range strings.Lines(text) {
		lines = append(lines, strings.TrimLeft(line, "\t"))
	}
	path := filepath.Join(t.TempDir(), "sublet.yaml")
	Check(t, os.WriteFile(path, []byte(strings.Join(lines, "")), 0o600))
	return path
}

// Manifest reads a manifest's text as WriteManifest saves it.
func Manifest(t testing.TB, text string) *manifest.Manifest {
	t.Helper()
	m, err := manifest.Load(WriteManifest(t, text))
	Check(t, err)
	return m
}

// Apply applies a manifest's text and returns once all of it is ready.
func (c *Cluster) Apply(text string) {
	c.t.Helper()
	Check(c.t, c.Client.Rollout(Context(c.t), Manifest(c.t, text)))
}
