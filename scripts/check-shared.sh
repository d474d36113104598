#!/usr/bin/env bash
# Runs neat on a corpus that is too large to ship: traces of real programs, and litmus tests.
# Usage: check-shared.sh FOLDER [--all], where FOLDER holds traces/, litmus/, litmus-suite.tar.xz and
# cases/. NEAT names the binary. --all adds every variant, both fabrics, an L2 and the paper's
# machine, and holds the simulator to the RTL in every design, and on Ocean too.
set -euo pipefail

corpus=$(realpath "${1:?usage: $0 FOLDER [--all]}")
cd "$(dirname "$0")/.."
neat=${NEAT:-target/debug/neat}
keys=(variant=full)
fabrics=(reordering)
large_presets=()
timed=(fft-4 lu-4-values)
timed_designs=(--variant full)
if [[ ${2:-} == --all ]]; then
  keys+=(memory_model=drf variant={base,pi-only} l2.size=32KiB)
  fabrics+=(crossbar)
  large_presets=(paper paper-l2)
  timed+=(ocean-4)
  timed_designs=(--rvwmo --classes --l2)
fi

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

# The events that each trace is known to have.
declare -A events=(
  [lu-4-values.trace.gz]="reads=188232 writes=79505 acquires=172 releases=172 racy_bytes=0"
  [fft-4.trace.gz]="reads=52242 writes=36226 acquires=60 releases=60 racy_bytes=4"
  [ocean-4.trace.gz]="reads=837849 writes=157736 acquires=7875 releases=7875 racy_bytes=16"
  [canneal-4.trace]="acquires=0 releases=0"
)

four_core_traces_run_in_lockstep() {
  for key in "${keys[@]}"; do
    for fabric in "${fabrics[@]}"; do
      for trace in "${!events[@]}"; do
        read -ra counts <<<"${events[$trace]}"
        expect "${counts[@]}" -- cosim --preset fpga --set "$key" --fabric "$fabric" \
          --trace "$corpus/traces/$trace"
      done
    done
  done
}

the_papers_machine_runs_in_lockstep() {
  for preset in "${large_presets[@]}"; do
    expect reads=243572 writes=166278 acquires=536 releases=536 racy_bytes=4 -- \
      cosim --preset "$preset" --trace "$corpus/traces/fft-32.trace.gz"
  done
}

lu() { gzip -dc "$corpus/traces/lu-4-values.trace.gz"; }

a_changed_value_fails_at_its_line() {
  local line said status=0
  line=$(lu | awk '$2 == "r" && NF == 5 && ++seen == 1000 { print NR }')
  said=$("$neat" cosim --preset fpga --trace <(lu | awk -v line="$line" 'NR == line { $5 = $5 == "1" ? 2 : 1 } 1')) || status=$?
  [[ $status == 1 && $said == *":$line"$'\n'* ]] || { echo "expected a failure at line $line: $said"; return 1; }
}

# A short pass; `make litmus-suite` and `make litmus` run them in full.
litmus_tests_pass() {
  scripts/litmus_suite.py "$neat" "$corpus"/litmus-suite.tar.xz --one-in 100 --runs 120 \
    --preset fpga --set word_bytes=8
  expect not_run=0 rvwmo_forbidden=0 -- litmus --preset tiny --runs 10 "$corpus"/litmus \
    --set l2.size=256 --set l2.ways=2 --set classes.enabled=true --set link.enabled=true
  expect not_run=0 weak=0 -- litmus --preset tiny --set core.bus=axi4-lite --runs 10 "$corpus"/litmus
  for key in "${keys[@]}"; do
    expect not_run=0 -- litmus --set "$key" --runs 20 "$corpus"/litmus
    expect weak=0 -- litmus --set "$key" --runs 20 --all-sync "$corpus"/litmus
  done
}

simulated_protocols_pass_the_oracle() {
  for trace in "$corpus"/traces/*; do
    expect verified=true -- sim --preset paper --verify --trace "$trace"
    expect verified=true -- sim --preset fpga --set cores=32 --verify --trace "$trace"
  done
}

# Small inputs that once went wrong.
cases_pass() {
  PATH="$(dirname "$(realpath "$neat")"):$PATH" "$corpus/cases/run" gen header cosim litmus record convert sim
}

# Two lanes of about the same length.
(
  the_papers_machine_runs_in_lockstep
  four_core_traces_run_in_lockstep
  a_changed_value_fails_at_its_line
) &
lockstep_lane=$!
status=0
(
  timed=("${timed[@]/%/.trace.gz}")
  scripts/sim_against_rtl.py "$neat" "${timed_designs[@]}" "${timed[@]/#/$corpus/traces/}"
  simulated_protocols_pass_the_oracle
  litmus_tests_pass
  cases_pass
) &
wait $! || status=1
wait $lockstep_lane || status=1
exit $status
