#!/usr/bin/env bash
# Fuzzes each parser for a while. Corpora, logs and failing inputs stay under build/fuzz.
# Usage: fuzz.sh SECONDS [PARSER...]
set -euo pipefail
cd "$(dirname "$0")/.."

seconds=${1:?usage: $0 SECONDS [PARSER...]}
shift
out=$PWD/build/fuzz

RUSTFLAGS='--cfg fuzzing' RUSTC_WORKSPACE_WRAPPER=$PWD/scripts/fuzz-rustc.sh \
  cargo build --locked --target-dir "$out/target"
fuzzer=$out/target/debug/neat
mapfile -t all < <("$fuzzer")
(($#)) || set -- "${all[@]}"

for parser; do
  [[ " ${all[*]} " == *" $parser "* ]] || { echo "the parsers are: ${all[*]}" >&2 && exit 2; }
  mkdir -p "$out/$parser"
  if ! (cd "$out/$parser" && NEAT_FUZZ=$parser "$fuzzer" . -max_total_time="$seconds" -max_len=2048 \
    -timeout=20 -artifact_prefix="$out/$parser-") >"$out/$parser.log" 2>&1; then
    tail -n 40 "$out/$parser.log"
    exit 1
  fi
  echo "$parser: $(tail -n 1 "$out/$parser.log")"
done
