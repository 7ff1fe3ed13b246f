package alloc

import (
	"os"

	"golang.org/x/sys/unix"
)

// system is what a pool asks of the kernel. Tests put other kernels in its place.
type system struct {
	pageSize int
	mmap     func(size int) ([]byte, error)
	// discard takes back whole pages of the system. Their contents are lost.
	discard func(memory []byte)
}

func thisSystem() system { return system{pageSize: os.Getpagesize(), mmap: mmap, discard: discard} }

func mmap(size int) ([]byte, error) {
	return unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
}

func munmap(mapping []byte) {
	_ = unix.Munmap(mapping) // fails only for a range that Mmap did not return
}
