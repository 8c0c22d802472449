package cli

import "syscall"

// childAttributes keeps Ctrl-C from the server, which must answer until the run has ended.
func childAttributes() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
