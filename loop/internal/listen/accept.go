package listen

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"crabdb/loop/internal/clients"
	"crabdb/loop/internal/command"
	"crabdb/loop/internal/session"
)

const (
	// acceptors work side by side, because handing over a connection waits for a busy loop.
	acceptors = 8
	// When accepting fails, as it does once descriptors run out, it pauses for ever longer.
	shortestPause = 5 * time.Millisecond
	longestPause  = 250 * time.Millisecond
	// So many connections past the limit may be waiting to be told so, each for so long.
	refusals    = 16
	refusalTime = time.Second
)

// Accept passes a listener's connections to serve, which must close them, as long as the
// registry has room. It returns once the listener is closed and no call is under way.
func Accept(l net.Listener, registry *clients.Registry, log *slog.Logger, serve func(net.Conn) error) {
	var running sync.WaitGroup
	refusing := make(chan struct{}, refusals)
	turnAway := func(socket net.Conn) {
		log.Warn("refused a connection: there are as many as --max-connections allows", "limit", registry.Limits().Connections)
		select {
		case refusing <- struct{}{}:
			running.Go(func() {
				refuse(socket)
				<-refusing
			})
		default:
			_ = socket.Close() // nothing was sent
		}
	}
	for range acceptors {
		running.Go(func() {
			for pause := time.Duration(0); ; time.Sleep(pause) {
				socket, err := l.Accept()
				switch {
				case errors.Is(err, net.ErrClosed):
					return
				case err == nil && registry.Refuses():
					turnAway(socket)
				case err == nil:
					err = serve(socket)
				}
				if err == nil {
					pause = 0
					continue
				}
				log.Warn("could not accept a connection; trying again", "error", err)
				pause = min(max(2*pause, shortestPause), longestPause)
			}
		})
	}
	running.Wait()
}

// refuse tells a client in its own protocol that the server is full.
func refuse(socket net.Conn) {
	defer socket.Close()
	start := make([]byte, 512)
	_ = socket.SetDeadline(time.Now().Add(refusalTime)) // if it fails, so does the read
	n, err := socket.Read(start)
	if err != nil || n == 0 {
		return
	}
	afterCall := session.StartsWithCall(start[:n])
	if _, err = socket.Write(command.AppendError(nil, session.ProtocolOf(start[0]), afterCall, "ERR max number of clients reached")); err != nil {
		return
	}
	if half, ok := socket.(interface{ CloseWrite() error }); ok && half.CloseWrite() == nil {
		_, _ = io.Copy(io.Discard, socket) // unread input would turn the close into a reset
	}
}
