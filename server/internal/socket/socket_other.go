//go:build !linux || !(amd64 || arm64)

package socket

import (
	"errors"
	"syscall"
)

func receive(fd uintptr, buf []byte) (int, syscall.Errno) {
	return withErrno(syscall.Read(int(fd), buf))
}

func send(fd uintptr, data []byte) (int, syscall.Errno) {
	return withErrno(syscall.Write(int(fd), data))
}

func withErrno(n int, err error) (int, syscall.Errno) {
	var errno syscall.Errno
	errors.As(err, &errno)
	return n, errno
}
