#!/usr/bin/env bash
# Runs neat on a corpus that is too large to ship: traces of real programs, and litmus tests.
# Usage: check-shared.sh FOLDER, where FOLDER holds traces/ and litmus/. NEAT names the binary.
set -euo pipefail

corpus=$(realpath "${1:?usage: $0 FOLDER}")
cd "$(dirname "$0")/.."
neat=${NEAT:-target/debug/neat}

# expect FIELD=VALUE... -- ARGUMENT...: neat passes, and its JSON has these top-level fields.
expect() {
  local fields=()
  while [[ $1 != -- ]]; do
    fields+=("$1")
    shift
  done
  shift
  echo "neat $*"
  local json
  json=$("$neat" "$@" --json) || { echo "$json"; return 1; }
  for field in "${fields[@]}"; do
    grep -qxE "  \"${field%%=*}\": ${field#*=},?" <<<"$json" || { echo "expected $field in $json"; return 1; }
  done
}

# All eight simulated protocols carry data past the oracle.
for trace in "$corpus"/traces/*; do
  expect verified=true -- sim --preset paper --verify --trace "$trace"
  expect verified=true -- sim --preset fpga --set cores=32 --verify --trace "$trace"
done
