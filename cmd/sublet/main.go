// Sublet is a hypervisor for P4 switches. This is its one binary: the command line
// and all five services.
package main

import (
	"os"

	"github.com/sublet-p4/sublet/cmd/sublet/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
