package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"
)

// healthCmd is a health check for where there is no HTTP client, as in the container
// image. It finds the admin port as serve does, and so needs no password or certificate.
type healthCmd struct {
	AdminListen string        `env:"CRABDB_ADMIN_LISTEN" placeholder:"ADDR" help:"The server's admin port."`
	Config      string        `env:"CRABDB_CONFIG" placeholder:"FILE" help:"Or take that from the server's config file."`
	Alive       bool          `help:"Succeed even while the server recovers or refuses writes."`
	Timeout     time.Duration `default:"5s" placeholder:"DURATION" help:"Wait this long for the answer. The default is ${default}."`
}

func (c *healthCmd) Run(ctx context.Context, std *streams) error {
	addr, err := c.address()
	if err != nil {
		return err // not a usage error: Docker reserves a health check's status 2
	}
	path := "/readyz"
	if c.Alive {
		path = "/healthz"
	}
	ctx, cancel := context.WithTimeout(ctx, c.Timeout)
	defer cancel()
	status, answer, err := askAdmin(ctx, addr, path)
	switch {
	case err != nil:
		return fmt.Errorf("no answer from the admin port at %s: %w", addr, err)
	case status != http.StatusOK:
		return fmt.Errorf("not ready: %s", answer)
	}
	return std.say("%s", answer)
}

func (c *healthCmd) address() (string, error) {
	if c.AdminListen != "" {
		return c.AdminListen, nil
	}
	if c.Config != "" {
		table, err := readTOML(c.Config)
		if err != nil {
			return "", fmt.Errorf("%s: %w", c.Config, err)
		}
		for key, value := range table {
			if addr, _ := value.(string); flagName(key) == "admin-listen" && addr != "" {
				return addr, nil
			}
		}
	}
	return "", errors.New("no admin port is named: give --admin-listen, or a --config file that sets admin-listen")
}

func askAdmin(ctx context.Context, addr, path string) (status int, answer string, err error) {
	network := "tcp"
	if socket, ok := strings.CutPrefix(addr, "unix:"); ok {
		network, addr = "unix", socket
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://localhost"+path, nil)
	if err != nil {
		return 0, "", err
	}
	transport := http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, addr)
	}}
	response, err := transport.RoundTrip(request)
	if err != nil {
		return 0, "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, 200))
	return response.StatusCode, strings.TrimSpace(string(body)), err
}
