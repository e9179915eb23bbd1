version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    # The layers of docs/architecture.md. Each rule names a layer, and the lower ones that may not import it.
    # Tests may import anything.
    depguard:
      rules:
        engine:
          files: ["**/internal/{model,grid,billing,text,assets}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/admm, desc: it is in a higher layer}
            - {pkg: github.com/evenwatt/evenwatt/internal/plan, desc: it is in a higher layer}
        policy:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/forecast, desc: it is in a higher layer}
            - {pkg: github.com/evenwatt/evenwatt/internal/policy, desc: it is in a higher layer}
            - {pkg: github.com/evenwatt/evenwatt/internal/dispatch, desc: it is in a higher layer}
            - {pkg: github.com/evenwatt/evenwatt/internal/scheduler, desc: it is in a higher layer}
            - {pkg: github.com/evenwatt/evenwatt/internal/storage, desc: it is in a higher layer}
        input:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan,forecast,policy,dispatch,scheduler,storage}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/input, desc: it is in a higher layer}
        study:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan,forecast,policy,dispatch,scheduler,storage,input}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/study, desc: it is in a higher layer}
        link:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan,forecast,policy,dispatch,scheduler,storage,input,study}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/link, desc: it is in a higher layer}
        live:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan,forecast,policy,dispatch,scheduler,storage,input,study,link}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/live, desc: it is in a higher layer}
        cluster:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan,forecast,policy,dispatch,scheduler,storage,input,study,link,live}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/cluster, desc: it is in a higher layer}
        cli:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan,forecast,policy,dispatch,scheduler,storage,input,study,link,live,cluster}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/cli, desc: it is in a higher layer}
        testkit:
          files: ["**/internal/{model,grid,billing,text,assets,admm,plan,forecast,policy,dispatch,scheduler,storage,input,study,link,live,cli}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/testkit, desc: it is for tests}
        core:
          files: ["**/internal/{live/safety,live/profile,live/transaction,live/check}/**", "!$test"]
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/live/core, desc: it is in a higher layer}
        # The core is stepped: it has no locks and does no I/O.
        pure-core:
          list-mode: lax
          files: ["**/internal/live/{core,safety,profile,transaction,check}/**", "!$test"]
          allow:
            - github.com/evenwatt/evenwatt/internal/live/core
            - github.com/evenwatt/evenwatt/internal/live/safety
            - github.com/evenwatt/evenwatt/internal/live/profile
            - github.com/evenwatt/evenwatt/internal/live/transaction
            - github.com/evenwatt/evenwatt/internal/live/check
            - github.com/evenwatt/evenwatt/internal/live/store # for its plain records
          deny:
            - {pkg: github.com/evenwatt/evenwatt/internal/live, desc: the loop is outside the core}
            - {pkg: sync, desc: the core has no locks}
            - {pkg: golang.org/x/sync, desc: the core has no locks}
            - {pkg: context, desc: the core does not wait}
            - {pkg: io, desc: the core does no I/O}
            - {pkg: net, desc: the core does no I/O}
            - {pkg: os, desc: the core does no I/O}
            - {pkg: syscall, desc: the core does no I/O}
            - {pkg: database, desc: the core does no I/O}
            - {pkg: modernc.org/sqlite, desc: the core does no I/O}
    misspell:
      ignore-rules: [mosquitto]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Every event of the core has this method, whether it can be refused or not.
      - {path: internal/live/core/, linters: [unparam], text: "apply - result 0"}
formatters:
  enable:
    - gofmt
