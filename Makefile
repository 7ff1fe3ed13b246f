VERSION ?= $(shell git describe --tags --dirty 2>/dev/null || echo 0.0.0-$$(git describe --always --dirty 2>/dev/null || echo devel))
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64

version := $(patsubst v%,%,$(VERSION))
archives := $(PLATFORMS:%=zcamp-$(version)-%.tar.gz)
build := CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.release=$(version)'

.PHONY: build test release $(archives)

build:
	$(build) -o . ./cmd/...

test:
	go test ./...

# One archive for each platform, and their checksums, in dist/.
release: $(archives)
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) $(archives) >SHA256SUMS

$(archives): folder = $(@:.tar.gz=)
$(archives): zcamp-$(version)-%.tar.gz:
	rm -rf dist/$(folder) && mkdir -p dist/$(folder)/conf
	GOOS=$(word 1,$(subst -, ,$*)) GOARCH=$(word 2,$(subst -, ,$*)) $(build) -o dist/$(folder) ./cmd/...
	cp -R README.md $(wildcard LICENSE*) docs dist/$(folder)
	cp conf/zcamp.example.toml dist/$(folder)/conf
	tar -C dist -czf dist/$@ $(folder)
	rm -r dist/$(folder)
