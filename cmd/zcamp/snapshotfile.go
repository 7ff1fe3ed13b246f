package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// snapshotFile is the path of the snapshot. Each change to it is atomic, and on
// the disk before it is reported done.
type snapshotFile string

// temporary has a fixed name, so that crashes cannot pile up files.
func (f snapshotFile) temporary() string { return string(f) + ".tmp" }

// createTemporary never writes through a link that stands in its place.
func (f snapshotFile) createTemporary() (*os.File, error) {
	if err := os.Remove(f.temporary()); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return os.OpenFile(f.temporary(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
}

// checkWritable finds at start-up what would otherwise lose the cache at shutdown.
func (f snapshotFile) checkWritable() error {
	file, err := f.createTemporary()
	if err != nil {
		return fmt.Errorf("dbfilename is set, but no snapshot can be written in dir: %w", err)
	}
	return errors.Join(file.Close(), os.Remove(f.temporary()))
}

// replace leaves the previous file as it was unless write succeeds.
func (f snapshotFile) replace(write func(io.Writer) error) error {
	file, err := f.createTemporary()
	if err != nil {
		return err
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if closeErr := file.Close(); err == nil {
		err = closeErr
	}
	if err == nil {
		err = os.Rename(f.temporary(), string(f))
	}
	if err != nil {
		_ = os.Remove(f.temporary())
		return err
	}
	return f.syncDirectory()
}

func (f snapshotFile) remove() error {
	if err := os.Remove(string(f)); err != nil {
		return err
	}
	return f.syncDirectory()
}

// setAside moves the file to where it is neither loaded again nor overwritten.
func (f snapshotFile) setAside() (path string, err error) {
	path = string(f) + ".damaged-" + time.Now().UTC().Format("20060102T150405.000")
	if err := os.Rename(string(f), path); err != nil {
		return "", err
	}
	return path, f.syncDirectory()
}

func (f snapshotFile) syncDirectory() error {
	directory, err := os.Open(filepath.Dir(string(f)))
	if err != nil {
		return err
	}
	defer directory.Close()
	return directory.Sync()
}
