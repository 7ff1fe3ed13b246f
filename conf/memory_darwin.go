package conf

import "golang.org/x/sys/unix"

// physicalMemory is the machine's RAM in bytes, or 0 if it is unknown.
func physicalMemory() int64 {
	size, err := unix.SysctlUint64("hw.memsize")
	if err != nil {
		return 0
	}
	return int64(size)
}
