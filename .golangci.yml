version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - gocyclo
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    gocyclo:
      min-complexity: 20
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        servers-are-processes:
          files: ["**/experiments/**", "**/loadgen/**", "**/results/**", "**/plots/**"]
          deny:
            - {pkg: zklab/cluster, desc: "servers are reached through the client protocol alone"}
        plots-need-only-a-run-folder:
          files: ["**/plots/**", "**/results/**"]
          deny:
            - {pkg: zklab/experiments, desc: "reports are made from a run folder alone"}
            - {pkg: zklab/loadgen, desc: "reports are made from a run folder alone"}
        the-server-knows-no-experiments:
          files: ["**/cluster/**", "**/internal/{wire,membership,client,atomicfile,nowait,ports,textfile}/*.go", "!$test"]
          deny:
            - {pkg: zklab/experiments, desc: "imports never run back"}
            - {pkg: zklab/loadgen, desc: "imports never run back"}
            - {pkg: zklab/results, desc: "imports never run back"}
            - {pkg: zklab/plots, desc: "imports never run back"}
        the-generator-knows-no-runs:
          files: ["**/loadgen/**"]
          deny:
            - {pkg: zklab/experiments, desc: "imports never run back"}
            - {pkg: zklab/results, desc: "imports never run back"}
            - {pkg: zklab/plots, desc: "imports never run back"}
        only-commands-draw:
          files: ["**/experiments/**", "**/results/**", "!$test"]
          deny:
            - {pkg: zklab/plots, desc: "figures are made from the run folder, after the run"}
        ordering-is-pure:
          files: ["**/cluster/internal/{zab,paxos,leadership}/*.go", "**/cluster/internal/history/*.go", "!$test"]
          deny:
            - {pkg: os, desc: "ordering has no files"}
            - {pkg: net, desc: "ordering has no sockets"}
            - {pkg: sync, desc: "ordering has no goroutines"}
            - {pkg: math/rand, desc: "ordering has no randomness of its own"}
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [zklab]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-parallel-runners: true
