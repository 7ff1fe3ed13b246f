// Package socket reads and writes non-blocking sockets with one system call
// each, and never waits.
package socket

import (
	"io"
	"syscall"

	"golang.org/x/sys/unix"
)

// Read returns 0 and no error when nothing has arrived, and io.EOF when nothing
// more will. buf must not be empty.
func Read(fd uintptr, buf []byte) (int, error) {
	for {
		switch n, errno := receive(fd, buf); errno {
		case 0:
			if n == 0 {
				return 0, io.EOF
			}
			return n, nil
		case syscall.EAGAIN:
			return 0, nil
		case syscall.EINTR:
		default:
			return 0, errno
		}
	}
}

// Write sends as much of data as the socket has room for.
func Write(fd uintptr, data []byte) (int, error) {
	for {
		switch n, errno := send(fd, data); errno {
		case 0:
			return n, nil
		case syscall.EAGAIN:
			return 0, nil
		case syscall.EINTR:
		default:
			return 0, errno
		}
	}
}

// Readable calls found with the index of each of fds that Read would not find empty.
func Readable(fds []int, found func(i int)) {
	polled := make([]unix.PollFd, len(fds))
	for i, fd := range fds {
		polled[i] = unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}
	}
	_, err := unix.Poll(polled, 0)
	for i := range polled {
		if err != nil || polled[i].Revents != 0 {
			found(i)
		}
	}
}
