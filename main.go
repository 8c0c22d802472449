// Command crabdb is the CrabDB server and its tools.
package main

import (
	"os"

	"crabdb/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
