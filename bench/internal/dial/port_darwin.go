package dial

import "syscall"

// easePortSearch does nothing here: its options are Linux's.
func easePortSearch(string, string, syscall.RawConn) error { return nil }
