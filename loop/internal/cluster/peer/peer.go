// Package peer connects the members of a cluster: it checks who is at the other end,
// and sorts the connections to one port by their purpose.
//
// The handshake is three lines of JSON, after that of TLS if there is any:
//
//	listener: a nonce
//	dialer:   a nonce, its proof, who it is, whom it wants, and what for
//	listener: its proof, or why it refuses
//
// A proof is an HMAC of both nonces under the password, which so never travels. The
// dialer proves itself first, so that a stranger gets nothing to guess against.
package peer

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"strings"
)

const (
	version = 1
	maxLine = 1 << 10
)

// Purpose says which protocol follows the handshake.
type Purpose string

// The purposes.
const (
	Raft    Purpose = "raft"
	Control Purpose = "control"
)

// Address is a member's name and where it listens, as ID@HOST:PORT.
type Address string

// At returns the address of a member.
func At(id, hostPort string) Address { return Address(id + "@" + hostPort) }

// Split undoes [At].
func (a Address) Split() (id, hostPort string) {
	id, hostPort, _ = strings.Cut(string(a), "@")
	return id, hostPort
}

// Identity is what this node shows its peers, and requires of them.
type Identity struct {
	ID       string
	Password string
	// MaxValue must be the same on all members, or a write could succeed on only some.
	MaxValue int
	// Cluster returns the number of the node's cluster, or 0 while it has none.
	Cluster func() uint64
	// TLS returns the configuration for one connection. It is nil for plain TCP.
	TLS func() *tls.Config
}

// Refusal is a peer's reason for turning down a connection.
type Refusal string

func (r Refusal) Error() string { return string(r) }

const errPassword = Refusal("the members' passwords differ")

type greeting struct {
	Version  int     `json:"version"`
	Nonce    string  `json:"nonce,omitempty"`
	Proof    []byte  `json:"proof,omitempty"`
	From     string  `json:"from,omitempty"`
	To       string  `json:"to,omitempty"`
	Purpose  Purpose `json:"purpose,omitempty"`
	Cluster  uint64  `json:"cluster,omitempty"`
	MaxValue int     `json:"max_value,omitempty"`
	Refusal  Refusal `json:"refusal,omitempty"`
}

func (me *Identity) proof(role, listenerNonce, dialerNonce string) []byte {
	mac := hmac.New(sha256.New, []byte(me.Password))
	fmt.Fprintf(mac, "%s %q %q", role, listenerNonce, dialerNonce)
	return mac.Sum(nil)
}

// introduce is the dialer's side of the handshake.
func (me *Identity) introduce(conn net.Conn, to string, purpose Purpose) error {
	challenge, err := receive(conn)
	if err != nil {
		return err
	}
	nonce := rand.Text()
	err = send(conn, greeting{
		Nonce: nonce, Proof: me.proof("dialer", challenge.Nonce, nonce),
		From: me.ID, To: to, Purpose: purpose, Cluster: me.Cluster(), MaxValue: me.MaxValue,
	})
	if err != nil {
		return err
	}
	switch answer, err := receive(conn); {
	case err != nil:
		return err
	case answer.Refusal != "":
		return answer.Refusal
	case !hmac.Equal(answer.Proof, me.proof("listener", challenge.Nonce, nonce)):
		return errPassword
	}
	return nil
}

// examine is the listener's side. If it returns a [Refusal], the caller sends that.
func (me *Identity) examine(conn net.Conn) (Purpose, error) {
	nonce := rand.Text()
	if err := send(conn, greeting{Nonce: nonce}); err != nil {
		return "", err
	}
	switch g, err := receive(conn); {
	case err != nil:
		return "", err
	case !hmac.Equal(g.Proof, me.proof("dialer", nonce, g.Nonce)):
		return "", errPassword
	case g.To != me.ID:
		return "", Refusal(fmt.Sprintf("the node at this address is %q, not %q", me.ID, g.To))
	case g.Cluster != 0 && me.Cluster() != 0 && g.Cluster != me.Cluster():
		return "", Refusal(fmt.Sprintf("%q and %q belong to different clusters", g.From, me.ID))
	case g.MaxValue != me.MaxValue:
		return "", Refusal(fmt.Sprintf("--max-request is %d on %q and %d on %q; it must be the same", g.MaxValue, g.From, me.MaxValue, me.ID))
	case g.Purpose != Raft && g.Purpose != Control:
		return "", Refusal("unknown purpose")
	default:
		return g.Purpose, send(conn, greeting{Proof: me.proof("listener", nonce, g.Nonce)})
	}
}

func send(conn net.Conn, g greeting) error {
	g.Version = version
	return json.NewEncoder(conn).Encode(g)
}

var errStranger = errors.New("the other end is not a CrabDB Raft port, or differs in its use of TLS")

// receive reads byte by byte, so as to take nothing of what follows the handshake.
func receive(conn net.Conn) (g greeting, err error) {
	line := make([]byte, maxLine)
	for n := range line {
		if _, err := conn.Read(line[n : n+1]); err != nil {
			return g, err
		}
		if line[0] != '{' {
			break
		}
		if line[n] == '\n' && json.Unmarshal(line[:n], &g) == nil {
			if g.Version != version {
				return g, Refusal(fmt.Sprintf("one member speaks version %d of the cluster protocol, and the other %d", g.Version, version))
			}
			return g, nil
		}
	}
	return g, errStranger
}
