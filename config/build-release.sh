#!/usr/bin/env bash
# Builds the released jars from git history, unless they are there, and prints their folder.
# Usage: mvn verify -Dreleased="$(config/build-release.sh)"
set -euo pipefail
cd "$(dirname "$0")/.."

version=0.1.0
commit=8c1bd6e4da226ecfe1a1833d186d9bf55771d3f5
jars=$PWD/target/released/$version

if [ ! -d "$jars" ]; then
  if ! git cat-file -e "$commit^{commit}" 2>/dev/null; then
    echo "build-release: release $version is commit $commit, which this tree's git history lacks." \
      "Use a full clone, or run 'git fetch --unshallow'." >&2
    exit 1
  fi
  mkdir -p "$(dirname "$jars")"
  work=$(mktemp -d "$jars.XXXXXX")
  trap 'rm -rf "$work"' EXIT
  git archive "$commit" | tar -C "$work" -xf -
  (cd "$work" && mvn -B -q -Dquick -Dmaven.test.skip -pl cli -am package) >&2
  mkdir "$work/jars"
  for module in core btree cobtree; do
    cp "$work"/*/target/"libxac-$module-$version.jar" "$work/jars/libxac-$module.jar"
  done
  cp "$work/native-shim/target/libxac-native-shim-$version.jar" "$work/jars/libxac-native-shim.jar"
  cp "$work/cli/target/libxac-cli.jar" "$work/jars" # This one holds the others and what they need.
  mv -T "$work/jars" "$jars" # Only a whole build is ever reused.
fi
echo "$jars"
