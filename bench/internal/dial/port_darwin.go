package dial

import "syscall"

// deferPort does nothing here: only Linux can bind an address without a port.
func deferPort(string, string, syscall.RawConn) error { return nil }
