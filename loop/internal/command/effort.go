package command

import "crabdb/storage"

// afford returns an error unless the command may go on to work through n more
// bytes. If it is the transaction that has failed, its cause is the one reported.
func (c *call) afford(n int) error {
	switch {
	case !c.tx.Afford(n):
		return storage.ErrWouldBlock
	case c.overflowed():
		return errLongReply
	}
	return nil
}

// viable reports whether the transaction has not failed, so that a loop over many keys has reason to go on.
func (c *call) viable() bool { return c.tx.Afford(0) }

// affordRequest is afford for parsing or indexing all the request's words.
func (c *call) affordRequest() error { return c.afford(c.size()) }

// maxSearched bounds how long a read may hold its locks, at a few seconds. The size
// of its reply does not: a short request can search one large value a million times.
const maxSearched = 1 << 30

const errLongSearch = replyError("ERR the request would search more than 1 GiB of values; ask for less at a time")

// searched counts the bytes that one request's paths and patterns may have gone through.
type searched int

func (s *searched) add(n int) error {
	*s += searched(n)
	if *s > maxSearched {
		return errLongSearch
	}
	return nil
}

// spend is add for work that the transaction has not counted already.
func (s *searched) spend(c *call, n int) error {
	if err := s.add(n); err != nil {
		return err
	}
	return c.afford(n)
}
