#!/bin/sh
# Runs the model checks that are too long for `make test`. Usage: check-model.sh NEAT
set -eu
neat=$1

check() {
  "$neat" check "$@"
  echo
}

for variant in base pi-only full; do
  for bytes in 1 2; do
    check --variant $variant --lines 1 --bytes $bytes
    check --variant $variant --lines 2 --bytes $bytes
  done
  check --variant $variant --cores 3
done

check --lines 2 --aliasing
check --lines 2 --banks 2
check --bytes 2 --races
check --bytes 2 --non-blocking --write-without-fetch --atomics --dma --timer
check --non-blocking --write-without-fetch --atomics --dma --timer --faults
check --requests --non-blocking --write-without-fetch --atomics --dma --timer --faults
check --wait --bytes 2 --dma
check --wait --requests --non-blocking --write-without-fetch --dma --timer --faults
check --wait --cores 1 --dma --lines 2 --banks 2
check --classes --l2 --non-blocking --timer

check --memory-model rvwmo --non-blocking

# RVWMO. To one core, DMA stands for every other agent.
rvwmo() { check --memory-model rvwmo --cores 1 --dma "$@"; }
rvwmo --lines 2 --banks 2 --non-blocking --write-without-fetch --atomics --timer --faults
rvwmo --lines 2 --bytes 2
rvwmo --lines 3 --banks 2 --unfenced
rvwmo --lines 2 --classes --l2
rvwmo --lines 2 --classes --l2 --non-blocking --unfenced

# The counts that stand beside the paper's.
for variant in mesi base pi-only full; do
  check --variant $variant --all-interleavings
  check --variant $variant --all-interleavings --bytes 2
  check --variant $variant --all-interleavings --lines 2
done
for variant in base pi-only; do
  check --variant $variant --all-interleavings --lines 2 --bytes 2
done
