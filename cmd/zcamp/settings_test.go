package main

import (
	"regexp"
	"testing"

	"github.com/zcamp/zcamp/conf"
	"github.com/zcamp/zcamp/engine"
)

// Package conf knows nothing of the engine, so the two state their bounds apart.
func TestEngineAcceptsTheRangesThatErrorsOffer(t *testing.T) {
	load := func(flags ...string) (conf.Settings, error) {
		return conf.Load(append([]string{"--maxmemory", "8mb"}, flags...), nil)
	}
	defaults, _ := load()
	offer, tried := regexp.MustCompile(`between (\S+) and (\S+) inclusive`), 0
	for _, setting := range defaults.All() {
		for _, tooLow := range []string{"-2", "0"} {
			_, err := load("--"+setting.Name, tooLow)
			if err == nil || !offer.MatchString(err.Error()) {
				continue
			}
			for _, bound := range offer.FindStringSubmatch(err.Error())[1:] {
				settings, err := load("--"+setting.Name, bound)
				if err != nil {
					continue // it needs other settings, as tls-port does
				}
				cache, err := engine.New(engineConfig(settings))
				if err != nil {
					t.Fatalf("%s %s: %v", setting.Name, bound, err)
				}
				cache.Close()
				tried++
			}
			break
		}
	}
	if tried == 0 {
		t.Error("no error offered a range")
	}
}
