# Each target installs the Debian packages that it needs and lacks, and says so first.

GO ?= go
FUZZTIME ?= 10m
GOLANGCI_LINT_VERSION := v2.15.0
GOLANGCI_LINT ?= build/tools/$(GOLANGCI_LINT_VERSION)/golangci-lint
NFPM_VERSION := v2.45.2
NFPM ?= build/tools/$(NFPM_VERSION)/nfpm
export GO

.DEFAULT_GOAL := build
.PHONY: help build demo deps test lint lint-tool gate bench accuracy fuzz sanitize dist clean

help: ## list the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 12

build: ## build/rtosemu
	@scripts/deps.sh build
	@scripts/build.sh build/rtosemu

demo: build ## test the estimate, measure some firmware, and catch a regression
	@scripts/demo.sh

deps: ## install all that the tests need
	@scripts/deps.sh build firmware test

test: deps ## run the tests
	$(GO) test ./...

lint-tool: $(GOLANGCI_LINT)

build/tools/%/golangci-lint:
	@echo "Installing golangci-lint $* in $(@D)"
	GOBIN=$(abspath $(@D)) $(GO) install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*

lint: deps lint-tool ## lint the Go and the C, and check that the embedded ELFs are current
	$(GO) vet ./...
	$(GOLANGCI_LINT) run --timeout 10m ./...
	scripts/lint-c.sh
	$(MAKE) -C firmware elf-check

gate: build ## hold our own kernel to its cycle budgets
	build/rtosemu check

bench: build ## time rtosemu beside QEMU [ELFS="a.elf b.elf"] [RUNS=5] [FLAGS="rtosemu run's"]
	@scripts/deps.sh firmware
	@$(GO) run ./tools/bench -rtosemu build/rtosemu -runs $(or $(RUNS),5) -flags "$(FLAGS)" -expect "$(EXPECT)" $(ELFS)

accuracy: ## replay published silicon measurements: DATA=folder
	@test -n "$(DATA)" || { echo "make accuracy needs DATA=folder: see docs/accuracy.md" >&2; exit 2; }
	@scripts/deps.sh build
	@$(GO) run ./tools/accuracy/cmd $(FLAGS) "$(DATA)"

fuzz: deps ## run every fuzz target [FUZZTIME=10m] [ONLY=pattern]
	@scripts/fuzz.sh "$(FUZZTIME)" "$(ONLY)"

sanitize: deps ## test under ASan and UBSan, then under the race detector
	CGO_CFLAGS="-O1 -g -fsanitize=undefined -fno-sanitize-recover=all" CGO_LDFLAGS=-fsanitize=undefined \
		$(GO) test -asan -short -timeout 30m ./cpu/... ./internal/board/system/... ./machine/...
	$(GO) test -race -short -timeout 30m ./...

build/tools/%/nfpm:
	@echo "Installing nfpm $* in $(@D)"
	GOBIN=$(abspath $(@D)) $(GO) install github.com/goreleaser/nfpm/v2/cmd/nfpm@$*

dist: $(NFPM) ## a tarball and a .deb in dist/ [VERSION=1.2.3]
	@scripts/deps.sh build firmware
	packaging/dist.sh $(abspath $(NFPM)) $(VERSION)

clean: ## remove what was built
	rm -rf build dist
