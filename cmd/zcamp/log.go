package main

import (
	"log/slog"
	"os"
	"strings"

	"github.com/zcamp/zcamp/conf"
)

func newLogger(settings conf.Settings, level *slog.LevelVar) *slog.Logger {
	level.Set(logLevel(settings))
	options := &slog.HandlerOptions{Level: level}
	if settings.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

func logLevel(s conf.Settings) slog.Level {
	switch s.LogLevel {
	case "debug", "verbose":
		return slog.LevelDebug
	case "warning":
		return slog.LevelWarn
	}
	return slog.LevelInfo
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
	if settings.Dir != "." && settings.DBFilename == "" {
		log.Warn("dir has no effect without dbfilename, so no snapshot will be kept")
	}
}

func logReady(log *slog.Logger, settings conf.Settings) {
	log = log.With("bind", strings.Join(settings.Bind, " "), "port", settings.Port)
	if settings.TLS.Port != 0 {
		log = log.With("tls-port", settings.TLS.Port)
	}
	if settings.UnixSocket != "" {
		log = log.With("unixsocket", settings.UnixSocket)
	}
	log.Info("ready to accept connections", "maxmemory", settings.MaxMemory,
		"maxmemory-policy", settings.MaxMemoryPolicy, "version", version(), "pid", os.Getpid())
}
