#!/usr/bin/env bash
# Records real programs and runs them on the paper's machine, for docs/evaluation.md.
# Usage: evaluate.sh NEAT OUT_FOLDER [STEP...]. The steps are build, record and simulate.
# It needs Debian's source archives, dpkg-dev and libevent-dev: `install-tools.sh evaluate`.
set -euo pipefail
usage="usage: $0 NEAT OUT_FOLDER [build] [record] [simulate]"
scripts=$(realpath "$(dirname "$0")")
PATH=$(dirname "$(realpath "${1:?$usage}")"):$PATH
mkdir -p "${2:?$usage}"
cd "$2"
shift 2

# quietly FOLDER COMMAND...: its output is shown only if it fails.
quietly() {
  (cd "sources/$1" && "${@:2}" >log 2>&1) || { tail -n 30 "sources/$1/log" >&2; return 1; }
}

build() {
  "$scripts/debian-source.sh" sources memcached xz-utils fasttree >&2
  export CC="neat record cc" CFLAGS=-O2
  [[ -e sources/memcached/Makefile ]] || quietly memcached ./configure --disable-docs --disable-extstore
  quietly memcached make memcached
  [[ -e sources/xz-utils/Makefile ]] || quietly xz-utils ./configure --disable-static --disable-nls \
    --disable-sandbox --enable-encoders=lzma1,lzma2 --enable-decoders=lzma1,lzma2
  quietly xz-utils make -C src/liblzma
  quietly xz-utils make -C src/xz
  quietly fasttree make fasttreeMP
}

# 26 workers, the main thread and five more make 32 cores.
record_memcached() {
  rm -f port
  "$scripts/memcached_load.py" port 20000 &
  MEMCACHED_PORT_FILENAME=port neat record --out memcached.ntr \
    sources/memcached/memcached -u "$(id -un)" -l 127.0.0.1 -p -1 -U 0 -A -t 26 || { kill $!; return 1; }
  wait $!
}

record() {
  record_memcached
  head -c 248K sources/fasttree/fasttree.c >text
  neat record --out xz.ntr sources/xz-utils/src/xz/xz -T31 --block-size=8KiB \
    --lzma2=preset=0,dict=8KiB --stdout text >text.xz
  xz -dc text.xz | cmp - text
  # The first 12 columns of Debian's test alignment.
  awk '/^>/ { print; getline; print substr($0, 31, 12) }' sources/fasttree/debian/tests/test.fasta >proteins
  neat record --processors 4 --out fasttree.ntr sources/fasttree/fasttreeMP \
    -quiet -nomatrix -noml -nome -nosupport proteins >tree
  neat record --out histogram.ntr "$scripts/../examples/programs/histogram.c" 32 500000 >&2
}

simulate() {
  local protocols=mesi,sarc,vips-unopt,vips-cla,denovo,neat-base,neat-pi-only,neat,neat-cla,neat-rvwmo
  neat sim --preset paper --trace=memcached.ntr --trace={xz,fasttree,histogram}.ntr \
    --protocol $protocols --jobs 10 --html protocols.html --csv protocols.csv
  neat sim --preset paper --trace memcached.ntr --protocol mesi,neat \
    --sweep signature.bits=64,256,1008,4096,16384 --html signature.html --csv signature.csv
}

(($#)) || set -- build record simulate
for step; do
  [[ $step =~ ^(build|record|simulate)$ ]] || { echo "$usage" >&2; exit 2; }
  "$step"
done
