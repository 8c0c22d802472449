package loop

import (
	"net"
	"strings"

	"crabdb/loop/internal/certs"
	"crabdb/loop/internal/listen"
)

// ports are a server's listeners. They open before recovery, so that a mistake in
// them shows at once, and early clients wait rather than being refused.
type ports struct {
	plain               []net.Listener
	secure, admin, raft net.Listener // or nil
	certs               *certs.Keeper
}

// open leaves what it has opened for close, even if it fails.
func (p *ports) open(c Config) (err error) {
	for _, addr := range c.Listen {
		l, err := listen.Open(addr)
		if err != nil {
			return err
		}
		p.plain = append(p.plain, l)
	}
	if c.TLSCert != "" {
		if p.certs, err = certs.Load(c.TLSCert, c.TLSKey, c.TLSClientCA); err != nil {
			return err
		}
	}
	if c.RaftListen != "" {
		if p.raft, err = listen.Open(c.RaftListen); err != nil {
			return err
		}
	}
	if c.TLSListen != "" {
		if p.secure, err = listen.Open(c.TLSListen); err != nil {
			return err
		}
	}
	if c.AdminListen != "" {
		p.admin, err = listen.Open(c.AdminListen)
	}
	return err
}

// closeToClients may be called again.
func (p *ports) closeToClients() {
	for _, l := range p.plain {
		_ = l.Close() // a listener has nothing to lose
	}
	if p.secure != nil {
		_ = p.secure.Close()
	}
}

func (p *ports) close() {
	p.closeToClients()
	for _, l := range []net.Listener{p.admin, p.raft} {
		if l != nil {
			_ = l.Close()
		}
	}
}

// attributes describe the ports for the log.
func (p *ports) attributes() []any {
	names := make([]string, len(p.plain))
	for i, l := range p.plain {
		names[i] = listen.Name(l)
	}
	attributes := []any{"listen", strings.Join(names, ",")}
	if p.secure != nil {
		attributes = append(attributes, "tls_listen", listen.Name(p.secure))
	}
	if p.admin != nil {
		attributes = append(attributes, "admin_listen", listen.Name(p.admin))
	}
	if p.raft != nil {
		attributes = append(attributes, "raft_listen", listen.Name(p.raft))
	}
	return attributes
}

// number returns the first plain TCP port, or 0.
func (p *ports) number() int {
	for _, l := range p.plain {
		if addr, ok := l.Addr().(*net.TCPAddr); ok {
			return addr.Port
		}
	}
	return 0
}
