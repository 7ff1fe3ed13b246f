//go:build !linux

package alloc

import "golang.org/x/sys/unix"

// Refused advice costs RSS, never correctness, so its error is dropped.
func discard(memory []byte) { _ = unix.Madvise(memory, unix.MADV_FREE) }

func allowHugePages([]byte, bool) {}

func populate([]byte) {}
