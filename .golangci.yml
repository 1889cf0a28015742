version: "2"
linters:
  default: standard
  enable: [copyloopvar, errorlint, misspell, unconvert, usestdlibvars, wastedassign]
  settings:
    errorlint: {comparison: false, errorf: false} # readers compare with io.EOF directly
    misspell: {locale: UK, mode: restricted, ignore-rules: [color, initialize]}
  exclusions:
    paths: [node_modules]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
