package crabtest

import (
	"io"
	"net/http"
	"strconv"
	"strings"
)

// Admin requests a path from the port that --admin-listen opened on TCP.
func (s *Server) Admin(path string) (status int, body string) {
	s.t.Helper()
	web := http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := web.Get("http://" + s.Logged("ready", "admin_listen") + path)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return response.StatusCode, string(text)
}

// Metrics scrapes the admin port. The keys are written as in `crabdb_errors_total{cause="auth"}`.
func (s *Server) Metrics() map[string]float64 {
	s.t.Helper()
	status, page := s.Admin("/metrics")
	if status != http.StatusOK {
		s.t.Fatalf("/metrics has status %d: %s", status, page)
	}
	samples := map[string]float64{}
	for line := range strings.Lines(page) {
		if at := strings.LastIndexByte(line, ' '); line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[at+1:]), 64)
			if err != nil {
				s.t.Fatalf("/metrics has the line %q", line)
			}
			samples[line[:at]] = value
		}
	}
	return samples
}
