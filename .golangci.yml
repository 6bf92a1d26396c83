version: "2"
run:
  tests: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - makezero
    - nilnesserr
    - reassign
    - revive
    - unconvert
    - wastedassign
  settings:
    # The import order of docs/architecture.md: a layer imports itself and the layers below it.
    depguard:
      rules:
        features:
          list-mode: lax
          files: ["${base-path}/internal/features/*.go", "${base-path}/internal/features/**/*.go", "!$test"]
          deny: &above [{pkg: github.com/rtosemu/rtosemu, desc: it is not a lower layer}]
          allow:
            - github.com/rtosemu/rtosemu/internal/features
            - github.com/rtosemu/rtosemu/internal/session
            - github.com/rtosemu/rtosemu/internal/output
            - github.com/rtosemu/rtosemu/internal/board
            - github.com/rtosemu/rtosemu/internal/analysis
            - github.com/rtosemu/rtosemu/cpu
            - github.com/rtosemu/rtosemu/nvic
            - github.com/rtosemu/rtosemu/systick
            - github.com/rtosemu/rtosemu/trace
            - github.com/rtosemu/rtosemu/internal/image
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
            - github.com/rtosemu/rtosemu/firmware
        session:
          list-mode: lax
          files: ["${base-path}/internal/session/*.go", "${base-path}/internal/session/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/internal/session
            - github.com/rtosemu/rtosemu/internal/board
            - github.com/rtosemu/rtosemu/internal/analysis
            - github.com/rtosemu/rtosemu/cpu
            - github.com/rtosemu/rtosemu/nvic
            - github.com/rtosemu/rtosemu/systick
            - github.com/rtosemu/rtosemu/trace
            - github.com/rtosemu/rtosemu/internal/image
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        output:
          list-mode: lax
          files: ["${base-path}/internal/output/*.go", "${base-path}/internal/output/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/internal/output
            - github.com/rtosemu/rtosemu/internal/board
            - github.com/rtosemu/rtosemu/internal/analysis
            - github.com/rtosemu/rtosemu/cpu
            - github.com/rtosemu/rtosemu/nvic
            - github.com/rtosemu/rtosemu/systick
            - github.com/rtosemu/rtosemu/trace
            - github.com/rtosemu/rtosemu/internal/image
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        board:
          list-mode: lax
          files: ["${base-path}/internal/board/*.go", "${base-path}/internal/board/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/internal/board
            - github.com/rtosemu/rtosemu/cpu
            - github.com/rtosemu/rtosemu/nvic
            - github.com/rtosemu/rtosemu/systick
            - github.com/rtosemu/rtosemu/trace
            - github.com/rtosemu/rtosemu/internal/image
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        analysis:
          list-mode: lax
          files: ["${base-path}/internal/analysis/*.go", "${base-path}/internal/analysis/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/internal/analysis
            - github.com/rtosemu/rtosemu/cpu
            - github.com/rtosemu/rtosemu/nvic
            - github.com/rtosemu/rtosemu/systick
            - github.com/rtosemu/rtosemu/trace
            - github.com/rtosemu/rtosemu/internal/image
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        cpu:
          list-mode: lax
          files: ["${base-path}/cpu/*.go", "${base-path}/cpu/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/cpu
            - github.com/rtosemu/rtosemu/nvic
            - github.com/rtosemu/rtosemu/systick
            - github.com/rtosemu/rtosemu/trace
            - github.com/rtosemu/rtosemu/internal/image
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        nvic:
          list-mode: lax
          files: ["${base-path}/nvic/*.go", "${base-path}/nvic/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/nvic
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        systick:
          list-mode: lax
          files: ["${base-path}/systick/*.go", "${base-path}/systick/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/systick
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        trace:
          list-mode: lax
          files: ["${base-path}/trace/*.go", "${base-path}/trace/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/trace
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        image:
          list-mode: lax
          files: ["${base-path}/internal/image/*.go", "${base-path}/internal/image/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/internal/image
            - github.com/rtosemu/rtosemu/internal/bus
            - github.com/rtosemu/rtosemu/internal/host
        bus:
          list-mode: lax
          files: ["${base-path}/internal/bus/*.go", "${base-path}/internal/bus/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/internal/bus
        host:
          list-mode: lax
          files: ["${base-path}/internal/host/*.go", "${base-path}/internal/host/**/*.go", "!$test"]
          deny: *above
          allow:
            - github.com/rtosemu/rtosemu/internal/host
    errcheck:
      # Printing to a terminal or a buffer, and releasing what was only read.
      # Output files go through internal/host/atomicfile, whose Commit reports any
      # write that failed.
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        - os.RemoveAll
        - (*os.File).Close
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (*debug/elf.File).Close
        - (*github.com/rtosemu/rtosemu/machine.Machine).Close
        - (net.Conn).Close
        - (net.Listener).Close
    revive:
      rules:
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: unreachable-code
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable:
    - gofmt
