#!/usr/bin/env bash
# Builds the jars of releases in config/releases.txt from git history, unless they are there.
# With --all it builds every one, and prints the folder that holds a folder for each commit:
#   mvn verify -Dreleased="$(config/build-release.sh --all)"
# With no argument it builds the oldest, which the benchmarks compare with, and prints its folder.
set -euo pipefail
cd "$(dirname "$0")/.."
released=$PWD/target/released

fail() {
  echo "build-release: $*" >&2
  exit 1
}

build() (
  version=$1 commit=$2
  [ ! -d "$released/$commit" ] || exit 0
  git cat-file -e "$commit^{commit}" 2>/dev/null ||
    fail "release $version is commit $commit, which this tree's git history lacks." \
      "Use a full clone, or run 'git fetch --unshallow'."
  mkdir -p "$released"
  work=$(mktemp -d "$released/building.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  git archive "$commit" | tar -C "$work" -xf -
  cd "$work"
  mvn -B -q -Dquick -Dmaven.test.skip -pl '!bench,!stress' package >&2
  [ -f "core/target/libxac-core-$version.jar" ] || fail "commit $commit is not version $version"
  mkdir jars
  for jar in */target/libxac-*-"$version".jar; do
    cp "$jar" "jars/$(basename "$jar" "-$version.jar").jar"
  done
  # The command's jar holds the others and what they need, or finds that in lib.
  cp cli/target/libxac-cli.jar jars
  [ ! -d cli/target/lib ] || cp -r cli/target/lib jars
  mv -T jars "$released/$commit" # Only a whole build is ever reused.
)

[ $# = 0 ] || [ "$*" = --all ] || fail "the only option is --all"
mapfile -t releases < <(grep -v '^\s*\(#\|$\)' config/releases.txt)
[ $# = 1 ] || releases=("${releases[0]}")

# The builds run side by side. One that fails, perhaps in a race for a download, runs again alone.
for release in "${releases[@]}"; do
  read -r version commit <<<"$release"
  build "$version" "$commit" 2>/dev/null &
done
wait
for release in "${releases[@]}"; do
  read -r version commit <<<"$release"
  build "$version" "$commit"
done
if [ $# = 1 ]; then echo "$released"; else echo "$released/$commit"; fi
