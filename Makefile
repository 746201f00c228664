# build, demo and test need only Go and make.
SOAK ?= 10m

.PHONY: build demo test soak clean

build:
	CGO_ENABLED=0 go build -trimpath -o bin/zklab ./cmd/zklab

demo: build
	bin/zklab run demo

test:
	go test ./...

# Runs the simulator on new seeds for the time given, as in `make soak SOAK=1h`.
soak:
	go test ./cluster/internal/sim -run '^TestSoak$$' -v -timeout 0 -soak $(SOAK)

clean:
	rm -rf bin
