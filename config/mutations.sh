#!/bin/sh
# Proves that the crash tests can fail. On a temporary copy of the tree, removes one safeguard at a
# time, and fails unless each of the named test classes then goes red.
# Usage: config/mutations.sh [none] [sync] [checksum] [validation]; all four by default.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
trap 'exit 130' INT TERM
tar -C "$root" --exclude=.git --exclude=target -cf - . | tar -C "$copy" -xf -
cd "$copy"
main=core/src/main/java/io/libxac
reports=core/target/surefire-reports

fail() {
  echo "mutations: $1" >&2
  exit 1
}

run_tests() {
  rm -rf "$reports"
  mvn -B -q -Dquick -pl core -am test -Dtest="$(echo "$@" | tr ' ' ,)" >maven.log 2>&1
}

# mutate NAME FILE SED-SCRIPT TEST-CLASS...
mutate() {
  name=$1 file=$main/$2 script=$3
  shift 3
  sed -i "$script" "$file"
  cmp -s "$file" "$root/$file" && fail "$name: '$script' no longer matches $file"
  run_tests "$@" && fail "$name: the tests stayed green"
  for class in "$@"; do
    # A build that breaks leaves no report, and does not count.
    grep -sh '^Tests run.*FAILURE' "$reports"/io.libxac.*."$class.txt" >summary ||
      { tail -n 30 maven.log >&2; fail "$name: $class did not go red"; }
    echo "$name removed: $class is red ($(cut -d, -f1-3 summary))"
  done
  cp "$root/$file" "$file"
}

[ $# -gt 0 ] || set -- none sync checksum validation
for mutation in "$@"; do
  case $mutation in
    none)
      run_tests PowerCutSimulationTest FailedCallTest DamagedStoreTest MutatedBytesTest SerialModelTest ||
        { tail -n 30 maven.log >&2; fail "the tests are red with nothing removed"; }
      echo "nothing removed: the tests are green"
      ;;
    sync)
      mutate sync log/LogSync.java '/stream\.sync(/d' PowerCutSimulationTest FailedCallTest
      ;;
    checksum)
      mutate checksum log/RecordReader.java 's/entry\.checksum() == actual/true/' \
        PowerCutSimulationTest DamagedStoreTest MutatedBytesTest
      ;;
    validation)
      mutate validation workspace/Changes.java 's/(changed & touchedLines(entry)) != 0/false/' \
        PowerCutSimulationTest SerialModelTest
      ;;
    *) fail "no mutation is called '$mutation'" ;;
  esac
done
