package poll

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const timerToken = -1

// Poller is a level-triggered set of sockets for one goroutine. Closing a socket
// removes it.
type Poller struct {
	epoll  int
	timer  int           // a timerfd, which unlike epoll's own time-out has no slack
	armed  time.Duration // when the timer fires, on the caller's clock
	raw    [batch]unix.EpollEvent
	events [batch]Event
}

// New returns an empty Poller.
func New() (*Poller, error) {
	epoll, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	timer, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	if err != nil {
		return nil, errors.Join(os.NewSyscallError("timerfd_create", err), unix.Close(epoll))
	}
	p := &Poller{epoll: epoll, timer: timer}
	if err := p.control(unix.EPOLL_CTL_ADD, timer, timerToken, unix.EPOLLIN|unix.EPOLLET); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

// Add watches fd for input. The token must not be negative.
func (p *Poller) Add(fd int, token int32) error {
	return p.control(unix.EPOLL_CTL_ADD, fd, token, unix.EPOLLIN)
}

// WatchOutput starts or stops watching an added fd for room to write.
func (p *Poller) WatchOutput(fd int, token int32, on bool) error {
	if on {
		return p.control(unix.EPOLL_CTL_MOD, fd, token, unix.EPOLLIN|unix.EPOLLOUT)
	}
	return p.control(unix.EPOLL_CTL_MOD, fd, token, unix.EPOLLIN)
}

func (p *Poller) control(op, fd int, token int32, events uint32) error {
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(p.epoll, op, fd, &unix.EpollEvent{Events: events, Fd: token}))
}

// Wait returns the pending events, which are valid until the next call. If there
// are none it sleeps until there are, or at most from now to until.
func (p *Poller) Wait(now, until time.Duration) ([]Event, error) {
	timeout := 0
	if until > now {
		timeout = -1
		if err := p.arm(now, until); err != nil {
			return nil, err
		}
	}
	n, err := unix.EpollWait(p.epoll, p.raw[:], timeout)
	if err != nil && !errors.Is(err, unix.EINTR) {
		return nil, os.NewSyscallError("epoll_wait", err)
	}
	events := p.events[:0]
	for _, e := range p.raw[:max(n, 0)] {
		if e.Fd == timerToken {
			p.armed = 0
			continue
		}
		events = append(events, Event{e.Fd, e.Events&^unix.EPOLLOUT != 0, e.Events&unix.EPOLLOUT != 0})
	}
	return events, nil
}

func (p *Poller) arm(now, until time.Duration) error {
	if until == p.armed {
		return nil
	}
	p.armed = until
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(until - now))}
	return os.NewSyscallError("timerfd_settime", unix.TimerfdSettime(p.timer, 0, &spec, nil))
}

// Close releases the Poller, but not the sockets in it.
func (p *Poller) Close() error { return errors.Join(unix.Close(p.timer), unix.Close(p.epoll)) }
