package input

import (
	"bytes"
	"fmt"

	"github.com/zcamp/zcamp/cmd/zcamp-bench/internal/workload"
)

// Values reads a corpus of one value a line.
func Values(path string) (*workload.Values, error) {
	var lines [][]byte
	err := eachLine(path, func(_ int, line []byte) error {
		lines = append(lines, bytes.Clone(line))
		return nil
	})
	if err != nil {
		return nil, inFile(path, err)
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("%s: the file has no values; want one on each line", path)
	}
	return workload.Corpus(nameOf(path), lines), nil
}
