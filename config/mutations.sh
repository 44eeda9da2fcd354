#!/bin/sh
# Proves that the crash tests can fail. On a temporary copy of the tree, removes one safeguard at a
# time, and fails unless each of the named test classes then goes red.
# Usage: config/mutations.sh [none] [sync] [checksum] [validation]
#   [cluster-none] [cluster-validation] [cluster-catch-up] [cluster-copies]; all by default.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
trap 'exit 130' INT TERM
tar -C "$root" --exclude=.git --exclude=target -cf - . | tar -C "$copy" -xf -
cd "$copy"

fail() {
  echo "mutations: $1" >&2
  exit 1
}

run_tests() {
  rm -rf "$reports"
  mvn -B -q -Dquick -pl "$module" -am test -Dtest="$(echo "$@" | tr ' ' ,)" >maven.log 2>&1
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

require_green() {
  run_tests "$@" || { tail -n 30 maven.log >&2; fail "the tests are red with nothing removed"; }
  echo "nothing removed: the tests are green"
}

# mutate_cluster NAME FILE SED-SCRIPT TEST-CLASS COMPLAINT-PATTERN
# A node that merely fails to start would be red too, so the test must make the right complaint.
mutate_cluster() {
  mutate "$1" "replica/$2" "$3" "$4"
  grep -Eh -m1 "$5" "$reports"/*."$4.txt" ||
    { tail -n 30 maven.log >&2; fail "$1: red for another reason"; }
}

[ $# -gt 0 ] || set -- none sync checksum validation \
  cluster-none cluster-validation cluster-catch-up cluster-copies
for mutation in "$@"; do
  case $mutation in
    cluster-*) module=replica ;;
    *) module=core ;;
  esac
  main=$module/src/main/java/io/libxac
  reports=$module/target/surefire-reports
  case $mutation in
    none)
      require_green PowerCutSimulationTest FailedCallTest DamagedStoreTest MutatedBytesTest SerialModelTest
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
    cluster-none) require_green FaultsTest GuardsTest ;;
    cluster-validation)
      mutate_cluster validation state/Applier.java 's/if (conflicts(commit))/if (false)/' \
        FaultsTest 'the accounts add up|past its overdraft|beside the serial model|what update'
      ;;
    cluster-catch-up)
      mutate_cluster catch-up raft/ClusterReplicator.java 's/catchUpWithin(timeoutNanos);//' \
        FaultsTest 'a stale query'
      ;;
    cluster-copies)
      mutate_cluster copies state/Applier.java 's/if (earlier != null)/if (false)/' \
        GuardsTest 'a second copy'
      ;;
    *) fail "no mutation is called '$mutation'" ;;
  esac
done
