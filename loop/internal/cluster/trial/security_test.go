package trial

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"crabdb/internal/crabtest"
)

func (n *node) setPassword(password string) {
	file := filepath.Join(n.t.TempDir(), "password")
	must(n.t, os.WriteFile(file, []byte(password), 0o600))
	n.password, n.flags = password, append(n.flags, "--password-file", file)
}

func (n *node) setCertificate(identity crabtest.Identity, trusted *crabtest.Authority) {
	n.flags = append(n.flags, "--raft-tls", "--tls-cert", identity.CertFile, "--tls-key", identity.KeyFile, "--tls-client-ca", trusted.File)
}

// overhear returns a flag that is raised if the text ever crosses the network.
func (n *network) overhear(text string) *atomic.Bool {
	heard := new(atomic.Bool)
	n.listenIn(func(_ *wire, chunk []byte) {
		if bytes.Contains(chunk, []byte(text)) {
			heard.Store(true)
		}
	})
	return heard
}

// turnAway requires that a node cannot be added, and gets nothing.
func (c *cluster) turnAway(n *node, complaint string) {
	c.t.Helper()
	n.start()
	crabtest.Eventually(c.t, "the node is turned away with "+complaint, func() bool {
		_, err := c.nodes[0].try("CLUSTER", "ADD", n.id, n.addr)
		if err == nil {
			c.t.Fatalf("%s was added", n.id)
		}
		return strings.Contains(err.Error(), complaint)
	})
	if role := n.info("crabdb_raft_role"); role != "waiting" {
		c.t.Errorf("%s is a %s", n.id, role)
	}
	n.stop()
}

func TestTheRaftPortNeedsThePasswordWhichNeverTravels(t *testing.T) {
	t.Parallel()
	c := plan(t, "a", "b")
	heard := c.overhear("open sesame")
	for _, n := range c.nodes {
		n.setPassword("open sesame")
	}
	c.startAll().nodes[0].do("SET", "key", "value")
	c.nodes[1].expect("value", "GET", "key")

	wrong := c.newNode("wrong")
	wrong.setPassword("open barley")
	c.turnAway(wrong, "passwords differ")
	c.turnAway(c.newNode("none"), "passwords differ")

	t.Log("a member that comes back with another password is refused in both directions")
	b := c.nodes[1]
	b.stop()
	b.flags = slices.Clip(b.flags[:2])
	b.setPassword("open barley")
	b.start()
	b.awaitLog("refused a connection to the Raft port")
	c.nodes[0].awaitLog("refused a connection to the Raft port")
	if heard.Load() {
		t.Error("the password has crossed the network")
	}
}

func TestTheRaftPortCanRequireTLSWithCertificates(t *testing.T) {
	t.Parallel()
	c, authority, foreign := plan(t, "a", "b"), crabtest.NewAuthority(t), crabtest.NewAuthority(t)
	heard := c.overhear("confidential")
	for _, n := range c.nodes {
		n.setCertificate(authority.Issue(n.id), authority)
	}
	c.startAll().nodes[0].do("SET", "key", "confidential")
	c.nodes[1].expect("confidential", "GETSET", "key", "confidential")
	if heard.Load() {
		t.Error("a value has crossed the network in the clear")
	}

	untrusted, distrustful := c.newNode("untrusted"), c.newNode("distrustful")
	untrusted.setCertificate(foreign.Issue("untrusted"), authority)
	distrustful.setCertificate(authority.Issue("distrustful"), foreign)
	c.turnAway(untrusted, "unknown authority")
	c.turnAway(distrustful, "cannot add")
	c.turnAway(c.newNode("plain"), "TLS")
}
