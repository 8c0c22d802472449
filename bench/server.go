package bench

import (
	"context"
	"errors"
	"fmt"

	"crabdb/bench/internal/dial"
	"crabdb/bench/internal/load"
	"crabdb/bench/internal/stats"
	"crabdb/bench/internal/wire"
	"crabdb/bench/internal/workload"
)

// server is a target that has answered, and the benchmark's keys on it.
type server struct {
	*dial.Dialer
	data    *workload.Dataset
	touched bool // it may hold keys that this benchmark wrote
	hung    bool // a request to it has timed out
}

func (r *runner) connect(ctx context.Context) error {
	for i, target := range r.targets {
		spec := r.spec
		if r.Verify && len(r.targets) > 1 {
			// Two targets may be one server, where each would overwrite the other's versions.
			spec.Prefix += fmt.Sprint(i+1, ":")
		}
		dialer, err := dial.New(ctx, target, dial.Options{
			Timeout: r.Timeout, TLS: r.TLS, Sources: r.Sources, Password: r.Password, ProbeKey: spec.Prefix + "probe",
		})
		if err != nil {
			return fmt.Errorf("cannot connect to %s: %w", target.URL, err)
		}
		protocol, err := r.dialect(ctx, dialer)
		if err != nil {
			return fmt.Errorf("%s: %w", target.URL, err)
		}
		r.servers = append(r.servers, &server{Dialer: dialer, data: workload.NewDataset(spec, protocol)})
	}
	return nil
}

// dialect finds out how a target can be asked for the workload's values.
func (r *runner) dialect(ctx context.Context, d *dial.Dialer) (wire.Protocol, error) {
	if d.Protocol == wire.Native || r.spec.Shape == workload.Strings {
		return d.Protocol, nil
	}
	if r.spec.Shape == workload.Links {
		known, err := d.Knows(ctx, "RESOLVE")
		if err == nil && !known {
			err = errors.New("it has no RESOLVE command, so it cannot run --workload links")
		}
		return wire.RESP, err
	}
	if known, err := d.Knows(ctx, "JSON.GET"); known || err != nil {
		return wire.RESP, err
	}
	r.note("%s has no JSON.GET, so it holds each document as a string that it never parses", d.Name)
	return wire.PlainRESP, nil
}

func (s *server) drive(ctx context.Context, fleet *load.Fleet, phase load.Phase) (*stats.Result, error) {
	result, err := fleet.Drive(ctx, phase)
	s.hung = s.hung || result.Faults.Timeouts > 0
	return result, err
}
