// Package cli is the crabdb command line, one file a subcommand.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"reflect"
	"syscall"
	"time"

	"crabdb/internal/display"

	"github.com/alecthomas/kong"
)

const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
)

// commands is the grammar. Each subcommand has a Run method, which may ask for
// a context.Context, ended by SIGINT or SIGTERM, and for the *streams.
type commands struct {
	Serve   serveCmd   `cmd:"" default:"withargs" help:"Run the server. This is what crabdb does when no command is named."`
	Health  healthCmd  `cmd:"" help:"Ask a server's admin port whether it is ready, and exit with 1 if not."`
	Get     getCmd     `cmd:"" help:"Print a key's value as JSON."`
	Set     setCmd     `cmd:"" help:"Store a value."`
	Delete  deleteCmd  `cmd:"" help:"Remove keys, and print how many there were."`
	Link    linkCmd    `cmd:"" help:"Store a link to another key."`
	Call    callCmd    `cmd:"" help:"Run any command."`
	Shell   shellCmd   `cmd:"" help:"Run commands typed at a prompt, or from standard input."`
	Import  importCmd  `cmd:"" help:"Load keys from a JSON file."`
	Export  exportCmd  `cmd:"" help:"Print keys, values and expiry as JSON Lines."`
	Backup  backupCmd  `cmd:"" help:"Copy a running server's data, as of one moment, to a new directory."`
	Compact compactCmd `cmd:"" help:"Compact the server's log, and wait until it is done."`
	Bench   benchCmd   `cmd:"" help:"Measure servers under load: CrabDB, or any that speaks the Redis protocol."`
	Cluster clusterCmd `cmd:"" help:"Show and change the members of a cluster."`
	Check   checkCmd   `cmd:"" help:"List every fault in a data directory, and change nothing."`
	Repair  repairCmd  `cmd:"" help:"Make a damaged data directory one that opens, and keep the damaged files."`
	Version versionCmd `cmd:"" help:"Print the version."`

	VersionFlag kong.VersionFlag `name:"version" help:"Print the version."`
}

// streams are the standard files: results go to out, logs and progress to err.
type streams struct {
	in       io.Reader
	out, err io.Writer
}

// say prints a result as one line, whatever its arguments hold.
func (s *streams) say(format string, args ...any) error {
	_, err := fmt.Fprintln(s.out, display.Escape(fmt.Sprintf(format, args...)))
	return err
}

// usageError marks a mistake on the command line that only a subcommand can see.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Main runs the command line and returns the exit status.
func Main(args []string) int {
	std := &streams{in: os.Stdin, out: os.Stdout, err: os.Stderr}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	err := run(ctx, std, args)
	if err == nil {
		return exitDone
	}
	fmt.Fprintln(std.err, "crabdb:", display.Escape(err.Error()))
	if _, ok := errors.AsType[usageError](err); ok {
		return exitUsage
	}
	return exitFailed
}

func run(ctx context.Context, std *streams, args []string) error {
	command, err := parse(ctx, std, new(commands), args)
	if err != nil {
		return err
	}
	return command.Run()
}

func parse(ctx context.Context, std *streams, grammar *commands, args []string) (*kong.Context, error) {
	parser, err := kong.New(grammar,
		kong.Name("crabdb"),
		kong.Description("A key-value and document server that follows links."),
		kong.Writers(std.out, std.err),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.Vars{"version": versionLine()},
		kong.BindTo(ctx, (*context.Context)(nil)),
		kong.Bind(std),
		kong.KindMapper(reflect.String, kong.MapperFunc(decodeString)),
		kong.TypeMapper(reflect.TypeFor[time.Duration](), kong.MapperFunc(decodeDuration)),
	)
	if err != nil {
		return nil, err
	}
	args = helpAsFlag(args)
	command, err := parser.Parse(shieldNumbers(args))
	if inFile, ok := errors.AsType[configError](err); ok {
		return nil, usageError{inFile}
	}
	if err != nil {
		return nil, usageError{explainUsage(parser.Model.Node, args, err)}
	}
	return command, nil
}
