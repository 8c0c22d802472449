//go:build interop

package shipping

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"crabdb/client"
	"crabdb/internal/crabtest"
)

func TestInteropEachAlertFiresWhenItShouldAndHasAdvice(t *testing.T) {
	run(t, repository, "promtool", "check", "rules", "--lint=all", "--lint-fatal", "deploy/alerts.yml")
	run(t, "testdata", "promtool", "test", "rules", "alerts_test.yml")
	for _, alert := range regexp.MustCompile(`- alert: (\w+)`).FindAllStringSubmatch(shipped(t, "deploy/alerts.yml"), -1) {
		if !strings.Contains(shipped(t, "docs/operations.md"), "`"+alert[1]+"`") {
			t.Errorf("docs/operations.md says nothing of %s", alert[1])
		}
	}
}

// startPrometheus scrapes a target, and returns a function that evaluates a query.
func startPrometheus(t *testing.T, target string) (query func(string) string) {
	rules, err := filepath.Abs(filepath.Join(repository, "deploy/alerts.yml"))
	must(t, err)
	config := write(t, "prometheus.yml", fmt.Sprintf(`
rule_files: [%q]
scrape_configs: [{job_name: crabdb, scrape_interval: 1s, static_configs: [{targets: [%q]}]}]
`, rules, target))
	printed := launch(t, exec.Command("prometheus", "--config.file", config, "--storage.tsdb.path", t.TempDir(), "--web.listen-address", "127.0.0.1:0"))
	var address []string
	crabtest.Eventually(t, "Prometheus is ready", func() bool {
		address = regexp.MustCompile(`"Listening on" .*address=(\S+)`).FindStringSubmatch(printed())
		return address != nil && strings.Contains(printed(), "Server is ready")
	})
	return func(expression string) string {
		return strings.TrimSpace(run(t, "", "promtool", "query", "instant", "http://"+address[1], expression))
	}
}

func TestInteropAGuardedServerIsScrapedAndStoppedUnderLoadWithNothingLost(t *testing.T) {
	authority := crabtest.NewAuthority(t)
	identity := authority.Issue("server")
	config := write(t, "crabdb.toml", fmt.Sprintf(`
password-file = %q
tls-listen = "127.0.0.1:0"
tls-cert = %q
tls-key = %q
admin-listen = "127.0.0.1:0"
`, write(t, "password", "secret\n"), identity.CertFile, identity.KeyFile))
	connect := func(server *crabtest.Server) *client.Conn { // which never dials a port that the server has left
		db, err := client.Dialer{Password: "secret", TLS: authority.ClientConfig()}.DialConn(t.Context(), server.Logged("ready", "tls_listen"))
		must(t, err)
		t.Cleanup(func() { db.Close() })
		return db
	}
	server := crabtest.Start(t, "--config", config, "--listen", "none")
	query := startPrometheus(t, server.Logged("ready", "admin_listen"))

	acknowledged := make([]int, 4)
	var writers sync.WaitGroup
	for i := range acknowledged {
		db := connect(server)
		writers.Go(func() {
			for {
				if _, err := db.Call(t.Context(), "SET", fmt.Sprint(i), acknowledged[i]+1); err != nil {
					return
				}
				acknowledged[i]++
			}
		})
	}
	crabtest.Eventually(t, "Prometheus sees the load", func() bool {
		return query(`rate(crabdb_commands_total{command="set"}[1m]) > 0 and on (instance) crabdb_connections == 4 and on (instance) crabdb_keys == 4`) != ""
	})
	selectors := regexp.MustCompile(`\b(crabdb_\w+|process_\w+|up\b)({.*?})?`)
	for _, selector := range selectors.FindAllString(shipped(t, "deploy/alerts.yml"), -1) {
		if query(selector) == "" {
			t.Errorf("an alert uses %s, which matches nothing", selector)
		}
	}
	_, page := server.Admin("/metrics")
	lint := exec.Command("promtool", "check", "metrics")
	lint.Stdin = strings.NewReader(page)
	output(t, lint)

	server.Stop()
	writers.Wait()
	db := connect(crabtest.Start(t, "--config", config, "--listen", "none", "--data-dir", server.Dir))
	for i, want := range acknowledged {
		if got, err := db.Call(t.Context(), "GET", fmt.Sprint(i)); err != nil || got.Int() != int64(want) {
			t.Errorf("writer %d had %d writes acknowledged, and the server holds %s, %v", i, want, got, err)
		}
	}
}
