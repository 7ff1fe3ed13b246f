package main

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server"
)

// newPersistence belongs to a server that does not listen.
func newPersistence(t *testing.T, dir string) *persistence {
	t.Helper()
	cache, err := engine.New(engine.DefaultConfig(8 << 20))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(cache.Close)
	srv, err := server.New(cache, server.DefaultConfig())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(srv.Close)
	log := slog.New(slog.NewTextHandler(t.Output(), nil))
	return &persistence{file: snapshotFile(filepath.Join(dir, "cache.zcamp")), cache: cache, server: srv, log: log}
}

// expectShutdown checks that SHUTDOWN either stops the server, or fails and leaves no file.
func (p *persistence) expectShutdown(t *testing.T, err error, stops bool) {
	t.Helper()
	if p.serverStopped() != stops || (err == nil) != stops {
		t.Errorf("stopped: %t, want %t; the error is %v", p.serverStopped(), stops, err)
	}
	for _, path := range []string{string(p.file), p.file.temporary()} {
		if _, err := os.Stat(path); !p.serverStopped() && !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("the server goes on, and %s is left", path)
		}
	}
}

func TestAShutdownOnAFailingDiskStopsOrLeavesNoSnapshot(t *testing.T) {
	failSync := func(directories bool) func(*os.File) error {
		return func(file *os.File) error {
			if info, err := file.Stat(); err != nil || info.IsDir() == directories {
				return syscall.EIO
			}
			return nil
		}
	}
	refuseRename := func(string, string) error { return syscall.EACCES }
	renameAndFail := func(from, to string) error { return errors.Join(os.Rename(from, to), syscall.EIO) }
	for name, c := range map[string]struct {
		sync   func(*os.File) error
		rename func(from, to string) error
		stops  bool
	}{
		"the file's sync":           {failSync(false), os.Rename, false},
		"a rename that is refused":  {(*os.File).Sync, refuseRename, false},
		"a rename that took effect": {(*os.File).Sync, renameAndFail, true},
		"the directory's sync":      {failSync(true), os.Rename, true},
	} {
		t.Run(name, func(t *testing.T) {
			syncFile, rename = c.sync, c.rename
			defer func() { syncFile, rename = (*os.File).Sync, os.Rename }()
			p := newPersistence(t, t.TempDir())
			p.expectShutdown(t, p.shutdownCommand(server.ShutdownRequest{}), c.stops)
		})
	}
}

func TestAShutdownShortOfDescriptorsLeavesNoSnapshot(t *testing.T) {
	const needed = 2 // the file and its directory
	for free := range needed + 1 {
		p := newPersistence(t, t.TempDir())
		release := takeDescriptors(t, free)
		err := p.shutdownCommand(server.ShutdownRequest{})
		release()
		p.expectShutdown(t, err, free == needed)
	}
}

// takeDescriptors leaves the process only a few.
func takeDescriptors(t *testing.T, free int) (release func()) {
	t.Helper()
	var original syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &original); err != nil {
		t.Fatal(err)
	}
	if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &syscall.Rlimit{Cur: 64, Max: original.Max}); err != nil {
		t.Fatal(err)
	}
	var taken []*os.File
	for file, err := os.Open(os.DevNull); err == nil; file, err = os.Open(os.DevNull) {
		taken = append(taken, file)
	}
	for _, file := range taken[:free] {
		_ = file.Close()
	}
	return func() {
		for _, file := range taken[free:] {
			_ = file.Close()
		}
		if err := syscall.Setrlimit(syscall.RLIMIT_NOFILE, &original); err != nil {
			t.Error(err)
		}
	}
}

func TestAPanicInASaveEndsTheProcessWithoutASnapshot(t *testing.T) {
	const dirVariable = "TEST_PANIC_DIR"
	if dir := os.Getenv(dirVariable); dir != "" {
		syncFile = func(*os.File) error { panic("deliberate") }
		p := newPersistence(t, dir)
		p.log = slog.New(slog.NewTextHandler(os.Stderr, nil))
		t.Fatal(p.shutdown(server.ShutdownRequest{Force: true}))
	}
	dir := t.TempDir()
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	child.Env = append(os.Environ(), dirVariable+"="+dir)
	out, _ := child.CombinedOutput()
	if child.ProcessState.ExitCode() != 2 || !strings.Contains(string(out), "cause=deliberate") {
		t.Errorf("%s, printing %s", child.ProcessState, out)
	}
	if _, err := os.Stat(filepath.Join(dir, "cache.zcamp")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a snapshot is left: %v", err)
	}
}
