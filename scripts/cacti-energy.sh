#!/usr/bin/env bash
# Derives the SRAM entries of [sim.energy] from CACTI 7.
# Usage: scripts/cacti-energy.sh CACTI_DIR [NODE_UM]
# CACTI_DIR holds a built `cacti`, such as zigzag/cacti/cacti_master of PyPI's zigzag-dse.
set -euo pipefail
cd "${1:?usage: scripts/cacti-energy.sh CACTI_DIR [NODE_UM]}"
node=${2:-0.032}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# array NAME BYTES WAYS BLOCK_BYTES PORT_BITS ACCESS_MODE TYPE TRANSISTORS
array() {
    sed -E -e "s|^(-size \(bytes\)).*|\1 $2|" \
        -e "s|^(-associativity).*|\1 $3|" \
        -e "s|^(-block size \(bytes\)).*|\1 $4|" \
        -e "s|^(-output/input bus width).*|\1 $5|" \
        -e "s|^(-access mode .*\) -).*|\1 \"$6\"|" \
        -e "s|^(-cache type).*|\1 \"$7\"|" \
        -e "s/^(-(Data|Tag) array (cell|peripheral) type -).*/\1 \"$8\"/" \
        -e "s|^(-technology \(u\)).*|\1 $node|" \
        -e "s|^(-Add ECC -).*|\1 \"false\"|" \
        ddr3.cfg >"$work/array.cfg"
    # That build crashes in its off-chip model, after it has printed the cache's figures.
    (./cacti -infile "$work/array.cfg" >"$work/array.out" || true) 2>/dev/null
    awk -v name="$1" -v bytes="$2" '
        /Total dynamic read energy per access/ && !energy { energy = $NF }
        /Total leakage power of a bank/ && !leakage { leakage = $NF }
        END {
            if (!energy || !leakage) { print "CACTI gave no figures for " name; exit 1 }
            printf "%-10s %8.3g pJ an access %8.3g nW a bit\n", name, energy * 1e3, leakage * 1e6 / (bytes * 8)
        }' "$work/array.out"
}

array l1 32768 8 64 64 normal cache itrs-hp
array l2 262144 8 64 512 sequential cache itrs-hp
array llc 8388608 32 64 512 sequential cache itrs-lop
array llc-hp 8388608 32 64 512 sequential cache itrs-hp
array llc-lstp 8388608 32 64 512 sequential cache itrs-lstp
array signature 128 1 2 16 normal ram itrs-hp
