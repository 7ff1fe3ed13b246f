package conf

import (
	"io/fs"
	"path"
	"strconv"
	"strings"
)

// limitSource is a file in a cgroup's directory, and what precedes the limit on its line.
type limitSource struct{ file, prefix string }

// hierarchy is where one version of cgroups keeps its limits on memory.
type hierarchy struct {
	mount   string
	sources []limitSource
}

var (
	// memory.stat shows the limit of an ancestor that a container cannot see, as on ECS.
	cgroupV1 = hierarchy{"sys/fs/cgroup/memory", []limitSource{{"memory.limit_in_bytes", ""}, {"memory.stat", "hierarchical_memory_limit "}}}
	// Past memory.high the kernel stalls the process, which is no better for a cache than being killed.
	cgroupV2 = hierarchy{"sys/fs/cgroup", []limitSource{{"memory.max", ""}, {"memory.high", ""}}}
)

// cgroupLimit returns the tightest memory limit on the process's cgroup and its
// ancestors, in version 1 or 2, or 0 if there is none.
func cgroupLimit(root fs.FS) (tightest int64) {
	membership, err := fs.ReadFile(root, "proc/self/cgroup")
	if err != nil {
		return 0
	}
	for line := range strings.Lines(string(membership)) {
		_, line, _ = strings.Cut(strings.TrimSpace(line), ":")
		controllers, group, _ := strings.Cut(line, ":")
		switch {
		case controllers == "":
			tightest = tighter(tightest, cgroupV2.limit(root, group))
		case strings.Contains(controllers, "memory"):
			tightest = tighter(tightest, cgroupV1.limit(root, group))
		}
	}
	return tightest
}

// limit walks up from group. That also finds the limit in a container that sees
// the host's path but has only its own group mounted.
func (h hierarchy) limit(root fs.FS, group string) (tightest int64) {
	for dir := path.Join("/", group); ; dir = path.Dir(dir) {
		for _, source := range h.sources {
			tightest = tighter(tightest, source.read(root, path.Join(h.mount, dir)))
		}
		if dir == "/" {
			return tightest
		}
	}
}

// read returns 0 for a missing file and for the word "max", which both mean no limit.
func (s limitSource) read(root fs.FS, dir string) int64 {
	data, _ := fs.ReadFile(root, path.Join(dir, s.file))
	for line := range strings.Lines(string(data)) {
		if text, found := strings.CutPrefix(line, s.prefix); found {
			limit, _ := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
			return limit
		}
	}
	return 0
}

// tighter takes 0 for no limit.
func tighter(a, b int64) int64 {
	if a == 0 || b == 0 {
		return max(a, b)
	}
	return min(a, b)
}
