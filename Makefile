# Go stamps a binary with the checkout's tag or commit. Set VERSION, as in VERSION=v1.2.0, where there is no checkout.
VERSION ?=
PLATFORMS ?= linux-amd64 linux-arm64 darwin-arm64

# For make fuzz: how long each fuzz test runs, a pattern for their names, and where to look for them.
FUZZTIME ?= 30s
FUZZ ?= Fuzz
PACKAGES ?= ./...

# For make compare: two commits, of which an empty one is the working tree, and the arguments of lastcall bench.
OLD ?= HEAD
NEW ?=
RUNS ?= 6
BENCH ?= --quick

NFPM := go run github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0
BUILD := CGO_ENABLED=0 go build -buildvcs=auto -trimpath -ldflags '-X github.com/lastcall/lastcall/internal/cli.version=$(VERSION)'

# Go knows what is out of date, so no target is a file.
.PHONY: build test lint fuzz bench compare dist clean

build:
	$(BUILD) -o lastcall .

test:
	go test ./...

lint:
	@unformatted=$$("$$(go env GOROOT)/bin/gofmt" -l .) && test -z "$$unformatted" || { echo "gofmt would change: $$unformatted"; exit 1; }
	go vet ./...
	go tool staticcheck ./...
	.ci/apidiff

fuzz:
	.ci/fuzz '$(FUZZTIME)' '$(FUZZ)' $(PACKAGES)

bench: build
	./lastcall bench

compare:
	.ci/compare '$(OLD)' '$(NEW)' $(RUNS) $(BENCH)

dist: build
	rm -rf dist
	mkdir -p dist/stage
	for platform in $(PLATFORMS); do \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(BUILD) -o dist/lastcall-$$platform . || exit; \
	done
	for shell in bash zsh fish; do ./lastcall completion $$shell > dist/stage/completion.$$shell || exit; done
	packaging/notices > dist/NOTICES
	version=$$(./lastcall version | cut -d ' ' -f 2 | sed 's/^(devel)$$/0.0.0-devel/'); \
	for arch in $(patsubst linux-%,%,$(filter linux-%,$(PLATFORMS))); do \
		ARCH=$$arch VERSION=$$version $(NFPM) package --config packaging/nfpm.yaml --packager deb --target dist || exit; \
	done
	rm -r dist/stage
	cd dist && $$(command -v sha256sum || echo shasum -a 256) lastcall* NOTICES > SHA256SUMS

clean:
	rm -rf lastcall dist
