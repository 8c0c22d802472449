//go:build !linux && !darwin

package vfs

// Reserve can promise nothing here, so a full disk shows as a failed write.
func (osFile) Reserve(_, _ int64) error { return nil }

func (osFile) GainsByPadding() bool { return false }
