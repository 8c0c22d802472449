package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"crabdb/client"
	"crabdb/codec"
	"crabdb/internal/textfile"
	"crabdb/internal/typing"
)

// maxPipedValue stops an endless stream. It is far above the server's default limit.
const maxPipedValue = 1 << 30

type setCmd struct {
	Key   string         `arg:"" help:"The key to write."`
	Value string         `arg:"" help:"JSON, or else text. A lone - reads standard input."`
	TTL   *time.Duration `placeholder:"DURATION" help:"Expire the key after this long, such as 90s or 2h."`
	remote
}

func (c *setCmd) Validate() error {
	if c.TTL != nil && *c.TTL <= 0 {
		return errors.New("--ttl must be more than zero")
	}
	return nil
}

func (c *setCmd) Run(ctx context.Context, std *streams) error {
	value, err := c.value(ctx, std)
	if err != nil {
		return fmt.Errorf("reading the value: %w", err)
	}
	return c.with(ctx, func(db *client.Client) error {
		if c.TTL == nil {
			err = db.Set(ctx, c.Key, value)
		} else {
			err = db.SetFor(ctx, c.Key, value, *c.TTL)
		}
		if err != nil {
			return err
		}
		return std.say("OK")
	})
}

func (c *setCmd) value(ctx context.Context, std *streams) (codec.Object, error) {
	if c.Value == "-" {
		return readValue(interruptible(ctx, std.in))
	}
	return typing.Value([]byte(c.Value))
}

// readValue decodes text that starts with a byte-order mark, and takes anything else byte for byte.
func readValue(in io.Reader) (codec.Object, error) {
	raw, err := io.ReadAll(io.LimitReader(in, maxPipedValue+1))
	if err != nil {
		return nil, err
	}
	if len(raw) > maxPipedValue {
		return nil, errors.New("it is larger than 1 GiB")
	}
	if textfile.IsMarked(raw) {
		if text, err := textfile.Decode(raw); err == nil { // or else it is binary, and only starts like a mark
			raw = text
		}
	}
	return typing.Value(raw)
}
