# `make demo` needs only Go. Tests, lint and dist also need Node 20.16 or later.

GOLANGCI_VERSION := 2.15.0

FOR_BROWSER := GOOS=js GOARCH=wasm
# Every package of ours that the browser build imports.
BROWSER_PACKAGES = $(shell $(FOR_BROWSER) go list -deps -f '{{if and .Module .Module.Main}}.{{slice .ImportPath (len .Module.Path)}}{{end}}' ./wasm/...)
NODE_MODULES := node_modules/.package-lock.json
NPX := npx --no-install

.PHONY: build demo wasm types dist clean bench bench-web
.PHONY: check test test-api test-go test-portable test-race test-wasm test-browser test-firefox test-install
.PHONY: test-native test-arm64 test-builds
.PHONY: need-all need-chromium need-firefox need-nginx need-qemu need-systemd
.PHONY: lint lint-go lint-web

# Tests that run side by side would only slow each other down.
.NOTPARALLEL:

build: wasm
	go build -o bin/pcmt ./cmd/pcmt

demo: build
	bin/pcmt demo $(ARGS)

wasm:
	go run ./web/buildwasm

types: $(NODE_MODULES)
	$(NPX) tsc -p web/tsconfig.types.json

dist: $(NODE_MODULES)
	go run ./web/buildwasm -release
	CGO_ENABLED=0 go build -trimpath -ldflags='-s -w' -o dist/pcmt ./cmd/pcmt
	npm pack --loglevel=warn --pack-destination dist

clean:
	rm -rf bin dist test-results web/types web/*/*.wasm web/*/*.wasm.gz web/*/*.wasm.br web/src/*.bundle web/src/wasm_exec.js

# The quick loop, which needs only Go. It leaves out the lab, test/ and the browser. Many of
# its tests wait on sockets and timers, so more packages run at once than a small machine has cores.
check:
	@! "$$(go env GOROOT)/bin/gofmt" -l cmd core examples internal lab sampler server test verifier wasm web | sed 's/$$/ needs gofmt/' | grep .
	$(FOR_BROWSER) go vet ./wasm/...
	go build ./...
	go test -short -p 4 ./internal/... ./core/... ./verifier/... ./sampler/... ./server/... ./cmd/internal/... ./cmd/pcmt/...

test: test-arm64 test-native

# Firefox is last, since not every system can install it.
test-native: need-all test-api test-go test-portable test-race test-wasm test-browser test-install test-builds test-firefox

test-api:
	tools/apidiff/check.sh

test-go: need-nginx need-systemd
	go test ./...

# The code that machines without the assembly kernels run.
test-portable:
	go test -tags purego ./internal/batchsha ./core/internal/... ./core/tree

test-race:
	CGO_ENABLED=1 go test -race ./sampler/... ./server/... ./cmd/pcmt/internal/gateway

# Go's wasm runner has room for only a small environment. The browser does not plan,
# and the decoder's property tests would take a minute there.
IN_WASM = $(FOR_BROWSER) go test -exec="env -i 'PATH=$$PATH' '$$(go env GOROOT)/lib/wasm/go_js_wasm_exec'"
test-wasm:
	$(IN_WASM) ./core ./core/blob ./core/internal/... ./core/polar ./core/wire ./verifier/... ./internal/batchsha ./wasm
	$(IN_WASM) -run 'Vectors|Fuzz' ./core/tree

# The vectors and the core's tests, as arm64 computes them: it has its own assembly for SHA-256
# and Reed-Solomon, and fuses floating-point operations. Linux emulates it, and elsewhere
# a machine tests only its own kind.
ifeq ($(shell uname -s),Linux)
test-arm64: need-qemu
	GOARCH=arm64 CGO_ENABLED=0 go test -short -vet=off -exec qemu-aarch64 ./core/... ./verifier/... ./internal/batchsha
endif

# These are only built, so they need no optimising, which is much of the compiler's work.
UNOPTIMISED := CGO_ENABLED=0 GOGC=400 go build -gcflags='all=-N -l -dwarf=false' -o /dev/null
test-builds:
	GOOS=darwin GOARCH=arm64 $(UNOPTIMISED) ./cmd/pcmt
	GOOS=windows GOARCH=amd64 $(UNOPTIMISED) ./cmd/pcmt

test-browser: need-chromium build types
	$(NPX) playwright test --project=browser $(ARGS)

test-firefox: need-firefox build
	$(NPX) playwright test --project=firefox $(ARGS)

test-install: need-chromium build types
	$(NPX) playwright test --project=install $(ARGS)

# These install what is missing, or say how.
need-all: $(NODE_MODULES)
	@tools/need.sh chromium curl nginx systemd

need-chromium need-firefox: need-%: $(NODE_MODULES)
	@tools/need.sh $*

need-nginx need-qemu need-systemd: need-%:
	@tools/need.sh $*

lint: lint-go lint-web

ifeq ($(shell golangci-lint version --short 2>/dev/null),$(GOLANGCI_VERSION))
GOLANGCI := golangci-lint
else
GOLANGCI := $(CURDIR)/.tools/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint
lint-go: $(GOLANGCI)
$(GOLANGCI):
	GOBIN='$(@D)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$(GOLANGCI_VERSION)
endif

lint-go:
	$(GOLANGCI) run ./...
	$(FOR_BROWSER) $(GOLANGCI) run $(BROWSER_PACKAGES)
	cd tools/asmgen && $(GOLANGCI) run ./...

lint-web: wasm types
	$(NPX) biome ci --error-on-warnings
	$(NPX) tsc
	$(NPX) publint --strict

# Times vary more from one process to the next than within one, so each run is a process.
WHOLE_RUNS := 5
PLOTS := docs/performance
bench:
	go build -o bin/pcmt-lab ./cmd/pcmt-lab
	rm -f bin/run-*.json
	for run in $$(seq $(WHOLE_RUNS)); do bin/pcmt-lab compare --runs 3 --json $(ARGS) >bin/run-$$run.json || exit; done
	bin/pcmt-lab merge --out $(PLOTS) bin/run-*.json

bench-web: need-chromium build
	node web/test/bench/main.js $(ARGS)

$(NODE_MODULES): package-lock.json
	@command -v npm >/dev/null || { echo 'This needs Node 20.16 or later, with npm: see https://nodejs.org.' >&2; exit 1; }
	npm ci --ignore-scripts
	@touch $@
