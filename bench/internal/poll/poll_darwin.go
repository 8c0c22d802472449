package poll

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Poller is a level-triggered set of sockets for one goroutine. Closing a socket
// removes it.
type Poller struct {
	kqueue int
	tokens map[uint64]int32 // by descriptor: a kevent's own slot for this is a pointer
	raw    [batch]unix.Kevent_t
	events [batch]Event
}

// New returns an empty Poller.
func New() (*Poller, error) {
	kqueue, err := unix.Kqueue()
	if err != nil {
		return nil, os.NewSyscallError("kqueue", err)
	}
	return &Poller{kqueue: kqueue, tokens: map[uint64]int32{}}, nil
}

// Add watches fd for input. The token must not be negative.
func (p *Poller) Add(fd int, token int32) error {
	return p.control(fd, token, unix.EVFILT_READ, unix.EV_ADD)
}

// WatchOutput starts or stops watching an added fd for room to write.
func (p *Poller) WatchOutput(fd int, token int32, on bool) error {
	if on {
		return p.control(fd, token, unix.EVFILT_WRITE, unix.EV_ADD)
	}
	return p.control(fd, token, unix.EVFILT_WRITE, unix.EV_DELETE)
}

func (p *Poller) control(fd int, token int32, filter int16, flags uint16) error {
	p.tokens[uint64(fd)] = token
	_, err := unix.Kevent(p.kqueue, []unix.Kevent_t{{Ident: uint64(fd), Filter: filter, Flags: flags}}, nil, nil)
	return os.NewSyscallError("kevent", err)
}

// Wait returns the pending events, which are valid until the next call. If there
// are none it sleeps until there are, or at most from now to until.
func (p *Poller) Wait(now, until time.Duration) ([]Event, error) {
	timeout := unix.NsecToTimespec(int64(max(until-now, 0)))
	n, err := unix.Kevent(p.kqueue, nil, p.raw[:], &timeout)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return nil, os.NewSyscallError("kevent", err)
	}
	events := p.events[:0]
	for _, e := range p.raw[:max(n, 0)] {
		events = append(events, Event{p.tokens[e.Ident], e.Filter == unix.EVFILT_READ, e.Filter == unix.EVFILT_WRITE})
	}
	return events, nil
}

// Close releases the Poller, but not the sockets in it.
func (p *Poller) Close() error { return unix.Close(p.kqueue) }
