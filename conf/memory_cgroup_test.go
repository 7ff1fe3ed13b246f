package conf

import (
	"fmt"
	"testing"
	"testing/fstest"
)

// Every place that can hold a limit takes its turn at holding the tightest one.
func TestTheTightestCgroupLimitWinsWhereverItIs(t *testing.T) {
	const stat = "cache 1\nhierarchical_memory_limit %s\nhierarchical_memsw_limit 2\ntotal_rss 3\n"
	for name, c := range map[string]struct {
		membership, unlimited string
		formats               map[string]string
	}{
		"version 1, with only its own group mounted": {"9:memory:/ecs/task/container\n0::/\n", "9223372036854771712", map[string]string{
			"memory/memory.limit_in_bytes": "%s\n", "memory/memory.stat": stat,
		}},
		"version 1, on the host": {"3:cpu,cpuacct:/\n2:memory:/a/b\n", "9223372036854771712", map[string]string{
			"memory/a/b/memory.limit_in_bytes": "%s\n", "memory/a/b/memory.stat": stat, "memory/a/memory.limit_in_bytes": "%s\n",
		}},
		"version 2": {"0::/a/b\n", "max", map[string]string{
			"a/b/memory.max": "%s\n", "a/memory.max": "%s\n", "memory.max": "%s\n",
			"a/b/memory.high": "%s\n", "a/memory.high": "%s\n", "memory.high": "%s\n",
		}},
	} {
		for tightest := range c.formats {
			for _, others := range []string{c.unlimited, "900"} {
				root := fstest.MapFS{"proc/self/cgroup": {Data: []byte(c.membership)}}
				for file, format := range c.formats {
					limit := others
					if file == tightest {
						limit = "500"
					}
					root["sys/fs/cgroup/"+file] = &fstest.MapFile{Data: fmt.Appendf(nil, format, limit)}
				}
				if got := cgroupLimit(root); got != 500 {
					t.Errorf("%s: got %d with 500 in %s and %s elsewhere", name, got, tightest, others)
				}
			}
		}
	}
}
