package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"sync/atomic"
	"syscall"

	"github.com/zcamp/zcamp/cmd/zcamp/internal/monitor"
	"github.com/zcamp/zcamp/conf"
	"github.com/zcamp/zcamp/engine"
	"github.com/zcamp/zcamp/server"
)

// serve runs the server until a signal or SHUTDOWN stops it.
func serve(settings conf.Settings) error {
	ctx, restoreSignals := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	defer restoreSignals()
	signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE) // a closed terminal or log pipe is no reason to lose the cache

	live := &liveSettings{current: settings}
	log := newLogger(settings, &live.logLevel)
	warn(log, settings)
	tuneCollector(ctx, settings.Pprof)

	cache, err := engine.New(engineConfig(settings))
	if err != nil {
		return err
	}
	config, err := serverConfig(settings, log)
	if err != nil {
		return err
	}
	saves := &persistence{cache: cache, log: log}
	if settings.DBFilename != "" {
		saves.file = snapshotFile(filepath.Join(settings.Dir, settings.DBFilename))
	}
	config.Settings, config.Persistence, config.Shutdown = live, saves, saves.shutdownCommand
	srv, err := server.New(cache, config)
	if err != nil {
		return err
	}
	defer srv.Close()
	live.cache, live.server, saves.server = cache, srv, srv

	var ready atomic.Bool
	if settings.MetricsAddress != "" {
		read := func() monitor.Reading {
			return monitor.Reading{Version: version(), Cache: cache.NewSession().Stats(), Server: srv.Stats(), Saves: saves.Status()}
		}
		stop, err := monitor.Listen(settings.MetricsAddress, monitor.Handler(read, ready.Load, settings.Pprof), log)
		if err != nil {
			return fmt.Errorf("metrics-address: %w", err)
		}
		defer stop()
	}

	if err := saves.start(ctx); errors.Is(err, context.Canceled) {
		log.Info("stopped while loading; the snapshot is untouched")
		return nil
	} else if err != nil {
		return err
	}
	releaseProgram()
	ready.Store(true)
	log.Info("ready to accept connections", "version", version(), "pid", os.Getpid(),
		"maxmemory", settings.MaxMemory, "maxmemory-policy", settings.MaxMemoryPolicy)

	select {
	case <-ctx.Done():
		ready.Store(false)
		log.Info("shutting down", "cause", context.Cause(ctx))
		// Whoever sent the signal will not take no for an answer.
		err = saves.shutdown(server.ShutdownRequest{Force: true})
	case <-srv.Stopped():
	}
	log.Info("stopped")
	return err
}

func newLogger(settings conf.Settings, level *slog.LevelVar) *slog.Logger {
	level.Set(logLevel(settings))
	options := &slog.HandlerOptions{Level: level}
	if settings.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

func warn(log *slog.Logger, settings conf.Settings) {
	for _, warning := range settings.Warnings {
		log.Warn(warning)
	}
	if limit, _ := conf.MemoryLimit(); limit > 0 && float64(settings.MaxMemory)*1.05+24<<20 > float64(limit) {
		log.Warn("a full cache can take 1.05 x maxmemory + 24 MiB, which is more memory than this process may use",
			"maxmemory", settings.MaxMemory, "limit", limit)
	}
	if settings.TLS.Port == 0 && settings.TLS.CertFile != "" {
		log.Warn("tls-cert-file has no effect without tls-port")
	}
}
