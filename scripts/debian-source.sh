#!/usr/bin/env bash
# Unpacks Debian source packages into FOLDER/NAME, from the archives that apt already uses.
# It keeps lists of its own, so it needs no root and changes nothing on the machine.
# Usage: debian-source.sh FOLDER NAME...
set -euo pipefail
mkdir -p "${1:?usage: $0 FOLDER NAME...}"
cd "$1"
shift

apt=$PWD/apt
options=(-qq -o "Dir::Etc::SourceList=/dev/null" -o "Dir::Etc::SourceParts=$apt/sources"
  -o "Dir::State::Lists=$apt/lists" -o "Dir::Cache=$apt/cache" -o "APT::Sandbox::User=$(id -un)")

# The distribution's own entries, with `deb-src` for `deb`.
list_sources() {
  mkdir -p "$apt"/{sources,lists/partial,cache}
  for file in /etc/apt/sources.list /etc/apt/sources.list.d/{debian,ubuntu}.sources; do
    [[ ! -e $file ]] || sed -E 's/^deb /deb-src /; s/^Types:.*/Types: deb-src/' "$file" >"$apt/sources/${file##*/}"
  done
  apt-get "${options[@]}" update
}

is_listed=
for name; do
  [[ ! -d $name ]] || continue
  [[ $is_listed ]] || list_sources
  is_listed=yes
  rm -rf download
  mkdir download
  (cd download && apt-get "${options[@]}" source --only-source "$name")
  mv download/*/ "$name"
  rm -r download
done
