package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alecthomas/kong"
)

// helpAsFlag turns "help cluster add" into "cluster add --help".
func helpAsFlag(args []string) []string {
	if len(args) == 0 || args[0] != "help" {
		return args
	}
	return slices.Concat(args[1:], []string{"--help"})
}

// explainUsage adds the remedy to an error from parsing args. Kong takes whatever does not
// start with a command's name for the arguments of serve, which is seldom what was meant.
func explainUsage(grammar *kong.Node, args []string, err error) error {
	named := func(arg string) bool {
		return slices.ContainsFunc(grammar.Children, func(command *kong.Node) bool { return command.Name == arg })
	}
	at := slices.IndexFunc(args, named)
	switch {
	case at != 0 && len(args) > 0 && !strings.HasPrefix(args[0], "-"):
		return fmt.Errorf("unknown command %.40q (see crabdb --help; the server's own commands go after crabdb call)", args[0])
	case at > 0:
		return fmt.Errorf("%w (flags go after the command, as in crabdb %s %s ...)", err, args[at], args[0])
	}
	command := "serve"
	if failed, ok := errors.AsType[*kong.ParseError](err); ok && failed.Context != nil && failed.Context.Selected() != nil {
		command = failed.Context.Selected().Path()
	}
	return fmt.Errorf("%s (see crabdb %s --help)", unshield(err.Error()), command)
}
