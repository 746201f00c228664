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
        # The packages behind results, from the bottom up.
        results-foundations:
          files: ["**/internal/results/{statistics,texttable,datafile}/**", "**/internal/{metric,interval,selfcheck}/**", "!$test"]
          deny: &results-upwards
            - {pkg: zklab/internal/results, desc: "these imports run one way; see docs/architecture.md"}
            - {pkg: zklab/results, desc: "the public front lies above its packages"}
        results-record:
          files: ["**/internal/results/record/**", "!$test"]
          deny: *results-upwards
          list-mode: lax
          allow:
            - zklab/internal/results/statistics
        results-trials-and-sizing:
          files: ["**/internal/results/{trialfolder,sizing}/**", "!$test"]
          deny: *results-upwards
          list-mode: lax
          allow:
            - zklab/internal/results/statistics
            - zklab/internal/results/texttable
            - zklab/internal/results/datafile
            - zklab/internal/results/record
        results-claims:
          files: ["**/internal/results/claims/**", "!$test"]
          deny: *results-upwards
          list-mode: lax
          allow:
            - zklab/internal/results/statistics
            - zklab/internal/results/record
            - zklab/internal/results/trialfolder
        results-tables:
          files: ["**/internal/results/tables/**", "!$test"]
          deny: *results-upwards
          list-mode: lax
          allow:
            - zklab/internal/results/statistics
            - zklab/internal/results/texttable
            - zklab/internal/results/datafile
            - zklab/internal/results/record
            - zklab/internal/results/trialfolder
            - zklab/internal/results/sizing
            - zklab/internal/results/claims
        results-runfolder:
          files: ["**/internal/results/runfolder/**", "!$test"]
          deny: *results-upwards
          list-mode: lax
          allow:
            - zklab/internal/results/statistics
            - zklab/internal/results/texttable
            - zklab/internal/results/datafile
            - zklab/internal/results/record
            - zklab/internal/results/trialfolder
            - zklab/internal/results/sizing
            - zklab/internal/results/claims
            - zklab/internal/results/tables
        results-gatefolder:
          files: ["**/internal/results/gatefolder/**", "!$test"]
          deny: *results-upwards
          list-mode: lax
          allow:
            - zklab/internal/results/runfolder
        samples-know-no-generator:
          files: ["**/internal/{metric,interval,selfcheck}/**"]
          deny:
            - {pkg: zklab/loadgen, desc: "imports never run back"}
            - {pkg: zklab/experiments, desc: "imports never run back"}
        # The runner's layers, from the bottom up. Each lists the packages below it that it may import.
        runner-foundations:
          files: ["**/experiments/internal/{wait,syntax,host,emulate}/**", "!$test"]
          deny: &upwards
            - {pkg: zklab/experiments, desc: "the runner's imports run one way; see docs/architecture.md"}
        runner-kinds:
          files: ["**/experiments/internal/{target,hardware}/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/syntax
        runner-agent:
          files: ["**/experiments/internal/agent/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/host
            - zklab/experiments/internal/emulate
            - zklab/experiments/internal/target
        runner-testbed:
          files: ["**/experiments/internal/testbed/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/host
            - zklab/experiments/internal/emulate
            - zklab/experiments/internal/target
            - zklab/experiments/internal/agent
        runner-servers-and-load:
          files: ["**/experiments/internal/{ensemble,generator}/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/wait
            - zklab/experiments/internal/emulate
            - zklab/experiments/internal/target
            - zklab/experiments/internal/agent
            - zklab/experiments/internal/testbed
        runner-timeline:
          files: ["**/experiments/internal/timeline/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/hardware
            - zklab/experiments/internal/wait
            - zklab/experiments/internal/syntax
            - zklab/experiments/internal/emulate
            - zklab/experiments/internal/target
            - zklab/experiments/internal/agent
            - zklab/experiments/internal/ensemble
        runner-spec:
          files: ["**/experiments/internal/spec/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/syntax
            - zklab/experiments/internal/target
            - zklab/experiments/internal/hardware
            - zklab/experiments/internal/timeline
        runner-plan-and-meters:
          files: ["**/experiments/internal/{plan,meter}/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/wait
            - zklab/experiments/internal/host
            - zklab/experiments/internal/emulate
            - zklab/experiments/internal/target
            - zklab/experiments/internal/hardware
            - zklab/experiments/internal/agent
            - zklab/experiments/internal/testbed
            - zklab/experiments/internal/ensemble
            - zklab/experiments/internal/timeline
            - zklab/experiments/internal/spec
        runner-trial:
          files: ["**/experiments/internal/trial/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/wait
            - zklab/experiments/internal/syntax
            - zklab/experiments/internal/host
            - zklab/experiments/internal/emulate
            - zklab/experiments/internal/target
            - zklab/experiments/internal/hardware
            - zklab/experiments/internal/agent
            - zklab/experiments/internal/testbed
            - zklab/experiments/internal/ensemble
            - zklab/experiments/internal/generator
            - zklab/experiments/internal/timeline
            - zklab/experiments/internal/spec
            - zklab/experiments/internal/plan
            - zklab/experiments/internal/meter
        runner-commands:
          files: ["**/experiments/internal/{suite,gate,capacity}/**", "!$test"]
          deny: *upwards
          list-mode: lax
          allow:
            - zklab/experiments/internal/target
            - zklab/experiments/internal/hardware
            - zklab/experiments/internal/spec
            - zklab/experiments/internal/plan
            - zklab/experiments/internal/trial
        # The parts of the server's process, from the bottom up. Package server assembles them.
        server-limits:
          files: ["**/cluster/internal/limit/**", "!$test"]
          deny:
            - {pkg: zklab, desc: "every package of the server may import its limits"}
        server-foundations:
          files: ["**/cluster/internal/server/{clock,wake,heap}/**", "!$test"]
          deny: &server-upwards
            - {pkg: zklab/cluster/internal/server, desc: "the server's imports run one way; see docs/architecture.md"}
        server-queues:
          files: ["**/cluster/internal/server/{loop,logwriter,logqueue}/**", "!$test"]
          deny: *server-upwards
          list-mode: lax
          allow:
            - zklab/cluster/internal/server/clock
            - zklab/cluster/internal/server/wake
        server-ports:
          files: ["**/cluster/internal/server/{clientport,monitor}/**", "!$test"]
          deny: *server-upwards
          list-mode: lax
          allow:
            - zklab/cluster/internal/server/clock
            - zklab/cluster/internal/server/wake
            - zklab/cluster/internal/server/loop
        server-is-on-top:
          files: ["**/cluster/internal/**", "!**/cluster/internal/server/**", "!$test"]
          deny: *server-upwards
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
