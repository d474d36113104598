#!/usr/bin/env bash
# Installs the committed tree as users would, from Git and from the packaged crates, and tries each.
# Arguments go to `cargo install`: with --debug it is much quicker.
set -euo pipefail
cd "$(dirname "$0")/.."

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# The two installations share the builds of their dependencies.
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target/package-check}

try() (
  export NEAT_CACHE_DIR="$scratch/$1/build cache"
  neat=$scratch/$1/bin/neat
  mkdir "$scratch/$1/my design"
  cd "$scratch/$1/my design"
  "$neat" init
  "$neat" gen
  "$neat" cosim
  # These three must work with no Verilator to be found.
  env -u VERILATOR_ROOT PATH=/nonexistent "$neat" gen
  env -u VERILATOR_ROOT PATH=/nonexistent "$neat" check --lines 1 --bytes 1
  printf '0 w 40 4\n0 rel 1\n1 acq 1\n1 r 40 4\n' >handoff.trace
  env -u VERILATOR_ROOT PATH=/nonexistent "$neat" sim --trace handoff.trace
)

git clone --quiet . "$scratch/repository"
cargo install --locked --git "file://$scratch/repository" --root "$scratch/from-git" "$@" neat
try from-git

# Installing from the unpacked crates is the verification.
rm -f "$CARGO_TARGET_DIR"/package/*.crate
cargo package --workspace --no-verify --manifest-path "$scratch/repository/Cargo.toml"
mkdir "$scratch/crates"
for crate in "$CARGO_TARGET_DIR"/package/*.crate; do
  tar --extract --touch --file "$crate" --directory "$scratch/crates"
done
# The library crates stand in for those of the registry.
patches=()
for folder in "$scratch"/crates/neat-[a-z]*; do
  name=$(basename "${folder%-*}")
  patches+=(--config "patch.crates-io.$name.path='$folder'")
done
cargo update --workspace "${patches[@]}" --manifest-path "$scratch"/crates/neat-[0-9]*/Cargo.toml
cargo install --locked "${patches[@]}" --path "$scratch"/crates/neat-[0-9]* --root "$scratch/from-crates" "$@"
try from-crates
echo "Both installations work."
