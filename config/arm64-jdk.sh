#!/usr/bin/env bash
# Unpacks Debian's arm64 Java runtime into a folder, by default target/arm64, and prints its Java home.
# It installs nothing and needs no root. The bin/java there starts the real one under qemu-user.
set -euo pipefail
root=$(realpath -m "${1:-$(dirname "$0")/../target/arm64}")
if [ ! -e "$root/complete" ]; then
  mkdir -p "$root/apt/lists/partial" "$root/apt/debs"
  apt=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
    -o APT::Sandbox::User="$(id -un)"
    -o Dir::State="$root/apt" -o Dir::State::status=/dev/null -o Dir::Cache="$root/apt")
  cd "$root/apt/debs"
  apt-get "${apt[@]}" update >&2
  jre=$(apt-cache "${apt[@]}" --no-all-versions show default-jre-headless | grep -oP '^Depends:.*\Kopenjdk-\d+-jre-headless')
  apt-get "${apt[@]}" download "$jre" libc6 libgcc-s1 libstdc++6 zlib1g >&2
  for deb in *.deb; do dpkg-deb -x "$deb" "$root"; done
  cd "$root"
  rm -r apt
  [ -e lib ] || ln -s usr/lib lib
  find . -type l -lname '/*' | while read -r link; do ln -sfn "$root$(readlink "$link")" "$link"; done

  # The kernel may be unable to run an arm64 program by itself, as the JDK's spawn helper is.
  # The other flags save time: qemu translates all code, and keeps a record of each reserved page.
  flags="-Djdk.lang.Process.launchMechanism=FORK -Xmx1g -XX:CompressedClassSpaceSize=128m"
  flags+=" -XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote"
  flags+=" -Dlibxac.test.reachBytes=$((32 << 20))"
  flags+=" -Dfaults.vague=true" # Under qemu-user a fault does not say whether it was a store.
  java=$(echo "$root"/usr/lib/jvm/java-??-openjdk-arm64/bin/java)
  mv "$java" "$java-arm64"
  printf '#!/bin/sh\nexec qemu-aarch64 -cpu cortex-a72 -L "%s" "%s" %s "$@"\n' \
    "$root" "$java-arm64" "$flags" >"$java"
  chmod +x "$java"
  touch complete
fi
echo "$root"/usr/lib/jvm/java-??-openjdk-arm64
