package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"crabdb/client"
	"crabdb/internal/transfer"
)

type importCmd struct {
	File     string          `arg:"" help:"An export, a JSON object of keys to values, or with --key-field a JSON array or JSON Lines of records. A lone - reads standard input."`
	KeyField string          `placeholder:"FIELD" help:"Store each record under the value of this field."`
	Prefix   string          `placeholder:"TEXT" help:"Put this before every key. Links keep their targets."`
	Format   transfer.Format `enum:"auto,export,object" default:"auto" placeholder:"auto|export|object" help:"What the file is, in case an object's only keys are named key and value."`
	remote
}

var formatNames = map[transfer.Format]string{
	transfer.Exports: "an export",
	transfer.Object:  "an object of keys to values",
	transfer.Records: "records",
}

func (c *importCmd) Validate() error {
	if c.KeyField != "" && c.Format != transfer.Detect {
		return errors.New("--key-field and --format cannot be used together")
	}
	return nil
}

func (c *importCmd) Run(ctx context.Context, std *streams) error {
	in, name, size := std.in, "standard input", int64(-1)
	if c.File != "-" {
		file, err := os.Open(c.File)
		if err != nil {
			return err
		}
		defer file.Close()
		in, name = file, c.File
		if info, err := file.Stat(); err == nil && info.IsDir() {
			return fmt.Errorf("%s is a directory, not a JSON file", name)
		} else if err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	}
	return c.with(ctx, func(db *client.Client) error {
		plan, err := c.check(ctx, std, db, in, size)
		if err != nil {
			return fmt.Errorf("%s: %w; nothing was imported", name, err)
		}
		defer plan.Close()

		meter := newMeter(std.err, "importing", inKeys)
		outcome, err := plan.Load(ctx, db, func(done int) { meter.show(int64(done), int64(plan.Len)) })
		meter.clear()
		if err != nil {
			return err
		}
		return std.say("%s (read as %s)", outcome, formatNames[plan.Format])
	})
}

func (c *importCmd) check(ctx context.Context, std *streams, db *client.Client, in io.Reader, size int64) (*transfer.Plan, error) {
	options := transfer.Options{Format: c.Format, KeyField: c.KeyField, Prefix: c.Prefix, Server: transfer.AskServer(ctx, db)}
	if c.KeyField != "" {
		options.Format = transfer.Records
	}
	meter := newMeter(std.err, "checking", inBytes)
	defer meter.clear()
	plan, err := transfer.Check(&meteredReader{Reader: interruptible(ctx, in), meter: meter, total: size}, options)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx) // it has nothing to do with a line
	}
	return plan, err
}
