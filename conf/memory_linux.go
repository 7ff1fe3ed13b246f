package conf

import "golang.org/x/sys/unix"

// physicalMemory is the machine's RAM in bytes, or 0 if it is unknown.
func physicalMemory() int64 {
	var info unix.Sysinfo_t
	if unix.Sysinfo(&info) != nil {
		return 0
	}
	return int64(info.Totalram) * int64(info.Unit)
}
