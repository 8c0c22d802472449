// Package poll waits on many sockets at once, through epoll or kqueue.
//
// An open loop must wake within microseconds of each send time. Go's timers and
// the reactor libraries round a wait to the millisecond, which would all be
// charged to the server as latency; this poller does not round.
package poll

// batch bounds how many sockets are served between two looks at the clock.
const batch = 256

// Event says that the socket added under Token can make progress. A socket that
// has failed or was closed by its peer is Readable.
type Event struct {
	Token              int32
	Readable, Writable bool
}
