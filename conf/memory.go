package conf

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

// MemoryLimit is the memory the process may use: its cgroup's limit if it has
// one (confined), else the machine's RAM.
func MemoryLimit() (limit int64, confined bool) {
	ram := physicalMemory()
	if limit := cgroupLimit(os.DirFS("/")); limit > 0 && (limit < ram || ram == 0) {
		return limit, true
	}
	return ram, false
}

// automaticMaxMemory is what a maxmemory of 0 means. A container is the
// server's own, less room for clients; a machine is shared.
func automaticMaxMemory(limit int64, confined bool) int64 {
	if confined {
		return max(limit*7/10, minMaxMemory)
	}
	return max(limit/4, minMaxMemory)
}

// cgroupLimit returns the tightest memory limit on the process's cgroup and its
// ancestors, in version 1 or 2, or 0 if there is none. Walking up also finds the
// limit in a container that sees the host's path but has only its own group mounted.
func cgroupLimit(root fs.FS) int64 {
	membership, err := fs.ReadFile(root, "proc/self/cgroup")
	if err != nil {
		return 0
	}
	var tightest int64
	for line := range strings.Lines(string(membership)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		mount, file := "sys/fs/cgroup", "memory.max"
		if strings.Contains(controllers, "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if controllers != "" {
			continue
		}
		for group = path.Join("/", group); ; group = path.Dir(group) {
			// A missing file and the word "max" both mean no limit at this level.
			data, _ := fs.ReadFile(root, path.Join(mount, group, file))
			limit, err := strconv.ParseInt(strings.TrimSpace(string(data)), 10, 64)
			if err == nil && (tightest == 0 || limit < tightest) {
				tightest = limit
			}
			if group == "/" {
				break
			}
		}
	}
	return tightest
}
