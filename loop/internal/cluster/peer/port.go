package peer

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/hashicorp/raft"
)

const (
	handshakeTime = 2 * time.Second
	// handshakes bounds the connections whose other end is unknown. With the delay
	// of a refusal, it also bounds the rate at which a password can be guessed.
	handshakes   = 32
	refusalDelay = 250 * time.Millisecond
)

// Port is a node's Raft port. It is the [raft.StreamLayer] for the connections of that purpose.
type Port struct {
	me       Identity
	listener net.Listener
	log      *slog.Logger
	raft     chan net.Conn
	open     context.Context
	shut     context.CancelFunc
}

// NewPort takes over a listener.
func NewPort(l net.Listener, me Identity, log *slog.Logger) *Port {
	p := &Port{me: me, listener: l, log: log, raft: make(chan net.Conn)}
	p.open, p.shut = context.WithCancel(context.Background())
	return p
}

// Serve accepts connections until the port closes, and calls control on a new goroutine for each of that purpose.
func (p *Port) Serve(control func(net.Conn)) {
	slots := make(chan struct{}, handshakes)
	for p.open.Err() == nil {
		conn, err := p.listener.Accept()
		if err != nil {
			if !errors.Is(err, net.ErrClosed) {
				p.log.Warn("could not accept a peer; trying again", "error", err)
				time.Sleep(refusalDelay)
			}
			continue
		}
		slots <- struct{}{}
		go func() {
			conn, purpose := p.admit(p.tie(conn))
			<-slots
			switch purpose {
			case Control:
				control(conn)
			case Raft:
				select {
				case p.raft <- conn:
					return
				case <-time.After(handshakeTime): // Raft has not started
				}
			}
			_ = conn.Close() // whatever was to be sent has been
		}()
	}
}

// admit returns no purpose if the peer is refused.
func (p *Port) admit(conn net.Conn) (net.Conn, Purpose) {
	if p.me.TLS != nil {
		conn = tls.Server(conn, p.me.TLS())
	}
	_ = conn.SetDeadline(time.Now().Add(handshakeTime)) // if it fails, so does the handshake
	purpose, err := p.me.examine(conn)
	if err == nil && conn.SetDeadline(time.Time{}) == nil {
		return conn, purpose
	}
	if p.open.Err() == nil {
		p.log.Warn("refused a connection to the Raft port", "from", conn.RemoteAddr().String(), "error", err)
	}
	if refusal, ok := errors.AsType[Refusal](err); ok {
		time.Sleep(refusalDelay)
		_ = send(conn, greeting{Refusal: refusal}) // a courtesy
	}
	return conn, ""
}

// Connect dials a member.
func (p *Port) Connect(ctx context.Context, to Address, purpose Purpose) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, handshakeTime)
	defer cancel()
	id, hostPort := to.Split()
	plain, err := new(net.Dialer).DialContext(ctx, "tcp", hostPort)
	if err != nil {
		return nil, err
	}
	conn := p.tie(plain)
	if p.me.TLS != nil {
		config := p.me.TLS().Clone()
		config.ServerName, _, _ = net.SplitHostPort(hostPort) // it has been dialled
		conn = tls.Client(conn, config)
	}
	inTime := context.AfterFunc(ctx, func() { _ = plain.Close() })
	err = p.me.introduce(conn, id, purpose)
	if !inTime() {
		err = errors.New("it does not answer")
	}
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// tiedConn closes with its port, so that no goroutine stays waiting for a silent peer.
type tiedConn struct {
	net.Conn
	untie func() bool
}

func (p *Port) tie(conn net.Conn) net.Conn {
	return tiedConn{conn, context.AfterFunc(p.open, func() { _ = conn.Close() })}
}

func (c tiedConn) Close() error {
	c.untie()
	return c.Conn.Close()
}

// Dial implements [raft.StreamLayer].
func (p *Port) Dial(to raft.ServerAddress, _ time.Duration) (net.Conn, error) {
	return p.Connect(p.open, Address(to), Raft)
}

// Accept implements [raft.StreamLayer].
func (p *Port) Accept() (net.Conn, error) {
	select {
	case conn := <-p.raft:
		return conn, nil
	case <-p.open.Done():
		return nil, net.ErrClosed
	}
}

// Addr implements [raft.StreamLayer]. Raft only compares it, and dials the addresses in its configuration.
func (p *Port) Addr() net.Addr {
	return &net.UnixAddr{Net: "peer", Name: string(At(p.me.ID, p.listener.Addr().String()))}
}

// Close closes the port and all its connections. It may be called again.
func (p *Port) Close() error {
	p.shut()
	_ = p.listener.Close() // a listener has nothing to lose
	return nil
}
