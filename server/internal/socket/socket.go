// Package socket reads and writes non-blocking sockets with one system call
// each, and waits for many of them at once.
package socket

import (
	"io"
	"math"
	"syscall"

	"golang.org/x/sys/unix"
)

// Read returns 0 and no error when nothing has arrived, and io.EOF when nothing
// more will. buf must not be empty.
func Read(fd int, buf []byte) (int, error) {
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
func Write(fd int, data []byte) (int, error) {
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

// HasInput reports whether Read would return bytes.
func HasInput(fd int) bool {
	var first [1]byte
	n, _, _ := unix.Recvfrom(fd, first[:], unix.MSG_PEEK)
	return n > 0
}

// HasRoom reports whether Write would send bytes.
func HasRoom(fd int) bool {
	polled := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}
	_, _ = unix.Poll(polled, 0) // a failure leaves no events
	return polled[0].Revents == unix.POLLOUT
}

// Duplicate returns a second descriptor of a socket. Once the first is closed,
// the runtime's poller no longer watches the socket.
func Duplicate(fd int) (int, error) { return unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0) }

// DescriptorLimit is how many descriptors the process may have open.
func DescriptorLimit() int {
	var limit syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit); err != nil {
		return math.MaxInt32
	}
	return int(min(limit.Cur, math.MaxInt32))
}
