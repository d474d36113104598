#!/usr/bin/env bash
# Runs the example programs on the paper's machine, for docs/evaluation.md.
# Usage: evaluate.sh NEAT OUT_FOLDER
set -euo pipefail
neat=$(realpath "${1:?usage: $0 NEAT OUT_FOLDER}")
programs=$(realpath "$(dirname "$0")/../examples/programs")
mkdir -p "${2:?usage: $0 NEAT OUT_FOLDER}"
cd "$2"

"$neat" record --out stencil.ntr "$programs/stencil.c" 32 254 16 >&2
"$neat" record --out server.ntr "$programs/server.c" 32 3000 >&2
"$neat" record --out histogram.ntr "$programs/histogram.c" 32 2000000 >&2

"$neat" sim --preset paper --trace stencil.ntr --trace server.ntr --trace histogram.ntr \
  --html protocols.html --csv protocols.csv
"$neat" sim --preset paper --trace stencil.ntr --trace server.ntr --protocol mesi,neat \
  --sweep signature.bits=64,256,1008,4096,16384 --html signature.html
