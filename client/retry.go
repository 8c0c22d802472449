package client

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"crabdb/client/internal/pipeline"
)

// retryPauses are the waits before each further attempt at a call that is safe to
// repeat. Together they cover a quick restart of the server.
var retryPauses = [...]time.Duration{0, 25 * time.Millisecond, 100 * time.Millisecond, 300 * time.Millisecond, 700 * time.Millisecond}

// retryWindow keeps attempts that each wait out a timeout from adding up.
const retryWindow = 2 * time.Second

// effect says when a request may be sent again.
type effect uint8

const (
	reads         effect = iota // always
	mayWrite                    // if it was not sent, or its last reply says that it was not applied
	mayWriteApart               // if it was not sent, since each of its commands has its own outcome
)

// exchange sends n frames once. If they may be sent again, its error is [repeatable].
func exchange(ctx context.Context, conn *pipeline.Conn, frames []byte, n int, kind effect) ([]pipeline.Reply, error) {
	replies, unanswered := conn.Do(ctx, frames, n)
	if unanswered != nil {
		if unanswered.Sent && kind != reads {
			return nil, fmt.Errorf("%w; %w", unanswered.Cause, ErrUnknownOutcome)
		}
		return nil, repeatable{unanswered.Cause}
	}
	if last := replies[n-1]; last.Err != nil && kind != mayWriteApart {
		// A cluster answers in these ways while it changes its leader.
		err := resultOf(last).Err
		if errors.Is(err, ErrNotApplied) || kind == reads && errors.Is(err, ErrUnknownOutcome) {
			return nil, repeatable{err}
		}
	}
	return replies, nil
}

// retry repeats attempt for as long as it surely has no effect, and may yet succeed.
func retry(ctx context.Context, attempt func() error) error {
	err := attempt()
	if err == nil {
		return nil
	}
	deadline := time.Now().Add(retryWindow)
	for _, pause := range retryPauses {
		if !worthRepeating(err) || time.Now().After(deadline) {
			break
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
		err = attempt()
	}
	return err
}

func worthRepeating(err error) bool {
	_, safe := errors.AsType[repeatable](err)
	return safe && !errors.Is(err, ErrClosed) && !errors.Is(err, ErrAuth)
}

// sleep waits for about d, so that clients that failed together do not return together.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d/2 + rand.N(d+1)):
	case <-ctx.Done():
	}
	if ctx.Err() != nil {
		return repeatable{pipeline.Ended(ctx)}
	}
	return nil
}
