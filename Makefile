# build, demo and test need only Go and make.
SOAK ?= 10m
FUZZ ?= 30s
# The linter and apidiff are pinned here, so that their dependencies stay out of go.mod.
GOLANGCI_LINT = github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
APIDIFF = golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
# With the same settings everywhere, the targets share what they compile.
export CGO_ENABLED = 0
export GOFLAGS += -trimpath

.PHONY: build install dist demo test test-race test-mutants test-interop test-hosts soak fuzz bench reference gate gate-trial vet lint api api-baseline clean

build:
	go build -o bin/zklab ./cmd/zklab

# Each archive holds a folder of its name, where the playbook looks for a host's binary.
PLATFORMS = linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
dist: $(PLATFORMS:%=dist/zklab-%.tar.gz)

dist/zklab-%.tar.gz: always
	GOOS=$(firstword $(subst -, ,$*)) GOARCH=$(lastword $(subst -, ,$*)) go build -o dist/zklab-$*/zklab ./cmd/zklab
	tar -czf $@ -C dist zklab-$*

always:

PREFIX ?= $(HOME)/.local
install: build
	mkdir -p "$(DESTDIR)$(PREFIX)/bin"
	install -m 755 bin/zklab "$(DESTDIR)$(PREFIX)/bin/zklab"

demo: build
	bin/zklab run demo

test:
	go test ./...

# Needs a C compiler. It leaves out what shares nothing between goroutines and would take the longest: the simulator, and drawing.
# go-zookeeper 1.0.4 has a race of its own, on its last zxid, whenever it reconnects with a watch.
UNWATCHED = image/... compress/... golang.org/x/image/... github.com/golang/freetype/... github.com/go-zookeeper/zk
test-race: export CGO_ENABLED = 1
test-race: export GOFLAGS += $(UNWATCHED:%=-gcflags=%=-race=false)
test-race:
	go test -race -short $$(go list ./... | grep -v -e /sim$$ -e /plots$$)

# Builds servers with deliberate bugs, which `zklab run chaos` must catch.
test-mutants:
	go test ./cmd/zklab -run '^TestChaosCatches' -count 1 -v -mutants

# Needs Apache ZooKeeper, its C client and kazoo. .ci/run lists the packages.
test-interop:
	go test -tags interop -count 1 -timeout 15m ./interop/...

# Needs root, Ansible, OpenSSH, sudo, nftables and Apache ZooKeeper. .ci/run lists the packages.
SERVERS ?= 3
CLIENTS ?= 2
test-hosts: build
	cd ansible && ansible-lint --offline --nocolor --profile production install.yml uninstall.yml </dev/null
	go test -tags hosts -c -o bin/hosts.test ./ansible/hosts
	ZKLAB_TEST_BINARY="$(CURDIR)/bin/zklab" ansible/hosts/run $(SERVERS) $(CLIENTS) bin/hosts.test -test.v -test.timeout 30m

# Runs the simulator on new seeds for the time given, as in `make soak SOAK=1h`, and on every deliberate bug.
soak:
	go test ./cluster/internal/sim -run '^TestSoak$$|^TestDeliberate' -v -timeout 0 -soak $(SOAK)

# Runs each fuzzer in turn for the time given, as in `make fuzz FUZZ=5m`.
fuzz:
	grep -ro --include '*_test.go' '^func Fuzz[A-Za-z]*' . | while IFS=': ' read -r file _ name; do \
		go test "$${file%/*}" -run '^$$' -fuzz "^$$name$$" -fuzztime $(FUZZ) -fuzzminimizetime 5s || exit; \
	done

# Needs Apache ZooKeeper, and a machine with nothing else to do.
bench: build
	bin/zklab run versus-apache

# Takes most of an hour, on a machine with nothing else to do.
reference: build
	results/reference/remake

# Compares the work tree with a revision, as in `make gate BASE=main GATE='--format markdown'`.
BASE ?= HEAD
gate: build
	bin/zklab gate git:$(BASE) bin/zklab $(GATE)

# Measures the gate itself, on a machine with nothing else to do. Tune STEPS until the slower build loses 15%.
GATES ?= 20
STEPS ?= 1200
REPEATS ?= 25
gate-trial: build
	results/gate/trial.sh $(GATES) $(STEPS) --repeats $(REPEATS)

vet:
	go vet -tags interop,hosts ./...

lint:
	go run $(GOLANGCI_LINT) run --build-tags interop,hosts

# Fails if an exported name of the last release is gone or has changed.
api:
	api/check $(APIDIFF)

# At a release, records its API as the one to keep. RELEASE is a checkout of it.
RELEASE ?= .
api-baseline:
	rm -rf api/_release
	go run ./api/internal/declare "$(RELEASE)" api/_release

clean:
	rm -rf bin dist
