package main

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/zcamp/zcamp/conf"
)

func tlsConfig(settings conf.TLS, log *slog.Logger) (*tls.Config, error) {
	pair := &keyPair{certFile: settings.CertFile, keyFile: settings.KeyFile, log: log}
	if err := pair.refresh(); err != nil {
		return nil, err
	}
	config := &tls.Config{GetCertificate: pair.get, MinVersion: tls.VersionTLS12}
	if !strings.Contains(settings.Protocols, "1.2") {
		config.MinVersion = tls.VersionTLS13
	}
	if !strings.Contains(settings.Protocols, "1.3") {
		config.MaxVersion = tls.VersionTLS12
	}
	switch settings.AuthClients {
	case "no":
		return config, nil
	case "optional":
		config.ClientAuth = tls.VerifyClientCertIfGiven
	default:
		config.ClientAuth = tls.RequireAndVerifyClientCert
	}
	authorities, err := os.ReadFile(settings.CACertFile)
	if err != nil {
		return nil, fmt.Errorf("tls-ca-cert-file: %w", err)
	}
	config.ClientCAs = x509.NewCertPool()
	if !config.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("tls-ca-cert-file: %s holds no PEM certificate", settings.CACertFile)
	}
	return config, nil
}

// keyPair is the server's certificate. It follows its files, so that renewing
// it does not cost a restart.
type keyPair struct {
	certFile, keyFile string
	log               *slog.Logger

	mu       sync.Mutex
	current  *tls.Certificate
	modified [2]time.Time
}

func (p *keyPair) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.refresh(); err != nil {
		p.log.Warn("keeping the previous TLS certificate", "error", err)
	}
	return p.current, nil
}

func (p *keyPair) refresh() error {
	modified := [2]time.Time{modificationTime(p.certFile), modificationTime(p.keyFile)}
	if p.current != nil && modified == p.modified {
		return nil
	}
	p.modified = modified
	certificate, err := tls.LoadX509KeyPair(p.certFile, p.keyFile)
	if err != nil {
		return fmt.Errorf("tls-cert-file and tls-key-file: %w", err)
	}
	p.current = &certificate
	return nil
}

func modificationTime(path string) time.Time {
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{}
	}
	return info.ModTime()
}
