#!/usr/bin/env bash
# Wraps rustc, and adds libFuzzer's coverage hooks to the crates that hold our parsers.
# Dependencies get none, and stable Rust suffices.
if [[ " $* " =~ " --crate-name "neat(_gen|_verilator_tb)?" " ]]; then
  exec "$@" -Cpasses=sancov-module \
    -Cllvm-args=-sanitizer-coverage-{level=4,inline-8bit-counters,pc-table,trace-compares}
fi
exec "$@"
