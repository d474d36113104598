#!/bin/sh
# Runs the model checks that are too long for `make test`. Usage: check-model.sh NEAT
set -eu
neat=$1

check() {
  "$neat" check "$@"
  echo
}

for variant in base pi-only full mesi; do
  for size in '--lines 1 --bytes 1' '--lines 1 --bytes 2' '--lines 2 --bytes 1' '--cores 3'; do
    # shellcheck disable=SC2086 # The size is several arguments.
    check --variant $variant $size --all-interleavings
  done
done

for variant in base pi-only full; do
  check --variant $variant --lines 2 --bytes 2
done

check --lines 2 --aliasing
check --lines 2 --banks 2
check --lines 2 --non-blocking --write-without-fetch
check --bytes 2 --non-blocking --write-without-fetch --atomics --dma --timer
check --non-blocking --write-without-fetch --atomics --dma --timer --faults --races
