//go:build !linux || !(amd64 || arm64)

package socket

import "errors"

// NewPoller fails here, and leaves every socket to the runtime's poller.
func NewPoller() (Poller, error) { return nil, errors.ErrUnsupported }
