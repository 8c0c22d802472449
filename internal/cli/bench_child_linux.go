package cli

import "syscall"

// childAttributes keeps Ctrl-C from the server, which must answer until the run
// has ended, and has the kernel end it if this process is killed.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
