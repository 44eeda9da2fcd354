#!/usr/bin/env bash
# Unpacks Debian's arm64 Java runtime into a folder, by default target/arm64, and prints the folder.
# It installs nothing and needs no root. `qemu-aarch64 -L FOLDER` then runs the programs in it.
set -euo pipefail
root=$(realpath -m "${1:-$(dirname "$0")/../target/arm64}")
if [ ! -e "$root/complete" ]; then
  mkdir -p "$root/apt/lists/partial" "$root/apt/debs"
  apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
    -o Dir::State="$root/apt" -o Dir::State::status=/dev/null -o Dir::Cache="$root/apt")
  cd "$root/apt/debs"
  "${apt[@]}" update >&2
  "${apt[@]}" download openjdk-17-jre-headless libc6 libgcc-s1 libstdc++6 zlib1g >&2
  for deb in *.deb; do dpkg-deb -x "$deb" "$root"; done
  cd "$root"
  rm -r apt
  find . -type l -lname '/*' | while read -r link; do ln -sfn "$root$(readlink "$link")" "$link"; done
  touch complete
fi
echo "$root"
