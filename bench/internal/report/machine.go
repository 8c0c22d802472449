package report

import (
	"runtime"

	"golang.org/x/sys/unix"
)

// Machine describes where the generator ran.
type Machine struct {
	OS     string `json:"os"`
	Kernel string `json:"kernel"`
	Arch   string `json:"arch"`
	CPU    string `json:"cpu"`
	Cores  int    `json:"cores"` // that the generator was allowed to use
	Memory int64  `json:"memory_bytes"`
	Go     string `json:"go"`
}

// ThisMachine describes the present one. What the system does not tell is left empty.
func ThisMachine() Machine {
	m := Machine{OS: runtime.GOOS, Arch: runtime.GOARCH, Cores: runtime.NumCPU(), Go: runtime.Version()}
	var name unix.Utsname
	if unix.Uname(&name) == nil {
		m.Kernel = unix.ByteSliceToString(name.Release[:])
	}
	m.CPU, m.Memory = hardware()
	return m
}
