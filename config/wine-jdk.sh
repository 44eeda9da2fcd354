#!/usr/bin/env bash
# Puts conda-forge's Windows JDK and a Wine prefix into a folder, by default target/wine, and prints
# the path of a script there that starts that JDK's java.exe. It needs Wine and micromamba.
# WINDOWS_JDK chooses the version.
set -euo pipefail
version=${WINDOWS_JDK:-17}
root=$(realpath -m "${1:-$(dirname "$0")/../target/wine}")/$version
for tool in wine micromamba; do
  command -v $tool >/dev/null || { echo "wine-jdk: $tool is not installed" >&2; exit 1; }
done
if [ ! -e "$root/complete" ]; then
  rm -rf "$root"
  mkdir -p "$root"
  micromamba create -q -y -p "$root/jdk" --platform win-64 --override-channels -c conda-forge \
    --no-deps "openjdk=$version" >&2
  # The overrides keep Wine from fetching its .NET and its browser.
  cat >"$root/java" <<SCRIPT
#!/bin/sh
export WINEPREFIX="$root/prefix" WINEDLLOVERRIDES='mscoree,mshtml=' WINEDEBUG=-all LC_ALL=C.UTF-8
case \${1-} in
  --cmd) shift; export JAVA_HOME='Z:$root/jdk/Library/lib/jvm'; exec wine cmd /c "\$@" ;;
  *) exec wine "$root/jdk/Library/lib/jvm/bin/java.exe" "\$@" ;;
esac
SCRIPT
  chmod +x "$root/java"
  "$root/java" -version >&2
  touch "$root/complete"
fi
echo "$root/java"
