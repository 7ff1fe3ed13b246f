//go:build !linux || !(amd64 || arm64)

package socket

import "syscall"

func receive(fd int, buf []byte) (int, syscall.Errno) {
	return withErrno(syscall.Read(fd, buf))
}

func send(fd int, data []byte) (int, syscall.Errno) {
	return withErrno(syscall.Write(fd, data))
}

func withErrno(n int, err error) (int, syscall.Errno) {
	errno, _ := err.(syscall.Errno) //nolint:errorlint // it is never wrapped, and errors.As would allocate
	return n, errno
}
