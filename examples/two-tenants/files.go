// Package twotenants holds the manifest and the programs of the example, so that
// the demo runs without a checkout.
package twotenants

import "embed"

// Manifest is the name of the manifest in [Files].
const Manifest = "sublet.yaml"

// Files holds the manifest and all that it names.
//
//go:embed sublet.yaml *.p4 *.json
var Files embed.FS
