#!/usr/bin/env bash
# Fuzzes each parser for a while. Corpora and failing inputs stay under build/fuzz.
# Usage: fuzz.sh SECONDS [PARSER...]
set -euo pipefail
cd "$(dirname "$0")/.."

seconds=${1:?usage: $0 SECONDS [PARSER...]}
shift
(($#)) || set -- text-trace binary-trace binary-events config litmus

RUSTC_WORKSPACE_WRAPPER=$PWD/fuzz/instrument.sh cargo build --locked --example fuzz --features fuzz

for parser; do
  corpus=build/fuzz/$parser
  mkdir -p "$corpus"
  case $parser in
    text-trace) cp tests/formats/*.trace examples/traces/*.trace "$corpus" ;;
    binary-trace) cp tests/formats/*.ntr "$corpus" ;;
    binary-events) ;;
    config) cp gen/src/config/presets/*.toml fuzz/assignments.txt "$corpus" ;;
    litmus) cp examples/litmus/*.litmus "$corpus" ;;
    *) echo "there is no parser named $parser" >&2 && exit 2 ;;
  esac
  if ! NEAT_FUZZ=$parser "${CARGO_TARGET_DIR:-target}/debug/examples/fuzz" "$corpus" -max_total_time="$seconds" \
    -max_len=2048 -timeout=20 -artifact_prefix="$corpus-" >"$corpus.log" 2>&1; then
    tail -n 40 "$corpus.log"
    exit 1
  fi
  echo "$parser: $(tail -n 1 "$corpus.log")"
done
