// Package pki makes and checks the certificates of mutual TLS.
//
// There are two authorities. The service authority signs the services and the
// servers that they use; etcd, NATS and devices trust it alone. The client
// authority signs operators and tenants, so that their certificates open
// nothing but the APIs.
package pki

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

// Role is what the holder of a certificate is.
type Role string

// The roles that the service authority signs.
const (
	Manager      Role = "manager"
	Composer     Role = "composer"
	DPUpdate     Role = "dpupdate"
	RuntimeProxy Role = "runtime-proxy"
	Security     Role = "security"
	Etcd         Role = "etcd"
	NATS         Role = "nats"
	Device       Role = "device"
)

// The roles that the client authority signs.
const (
	Operator   Role = "operator"
	Controller Role = "controller"
)

// ServiceRoles returns the roles that the service authority signs.
func ServiceRoles() []Role {
	return []Role{Manager, Composer, DPUpdate, RuntimeProxy, Security, Etcd, NATS, Device}
}

// Identity is who a certificate names. Only a Controller has a Tenant.
type Identity struct {
	Role   Role
	Tenant string
}

// String returns "operator" or "controller/red".
func (i Identity) String() string {
	if i.Tenant == "" {
		return string(i.Role)
	}
	return string(i.Role) + "/" + i.Tenant
}

func (i Identity) isService() bool { return slices.Contains(ServiceRoles(), i.Role) }

func (i Identity) uri() *url.URL {
	return &url.URL{Scheme: "spiffe", Host: "sublet", Path: "/" + i.String()}
}

func parseIdentity(uris []*url.URL) (Identity, error) {
	if len(uris) != 1 || uris[0].Scheme != "spiffe" || uris[0].Host != "sublet" {
		return Identity{}, errors.New("the certificate must have one URI name, of the form spiffe://sublet/ROLE")
	}
	role, tenant, _ := strings.Cut(strings.TrimPrefix(uris[0].Path, "/"), "/")
	identity := Identity{Role: Role(role), Tenant: tenant}
	known := identity.isService() || identity.Role == Operator || identity.Role == Controller
	if !known || (identity.Role == Controller) != (tenant != "") {
		return Identity{}, fmt.Errorf("the certificate names no known role: %s", uris[0])
	}
	return identity, nil
}
