#!/bin/sh
# Compiles the C shim into the class folder $1, where Maven packs it into the jar. $2 is the JDK.
# It builds for this machine, and for the other architecture if its cross compiler is installed.
set -eu
classes=$1
jdk=$2
case "$(uname -sm)" in
  "Linux x86_64") own=x86_64 other=aarch64 ;;
  "Linux aarch64") own=aarch64 other=x86_64 ;;
  *) echo "mapped access needs 64-bit Linux on x86-64 or aarch64, so this jar will have none"; exit 0 ;;
esac
if ! command -v "${CC:-cc}" >/dev/null; then
  echo "${CC:-cc} is not installed, so this jar will have no mapped access"
  exit 0
fi

build() {
  library=$classes/linux-$(echo "$1" | tr _ -)/libxacshim.so
  if [ -f "$library" ] && [ -z "$(find build.sh src/main/c -newer "$library")" ]; then return; fi
  mkdir -p "$(dirname "$library")"
  # Outlined atomics would need a symbol that only glibc is sure to have.
  atomics=-mno-outline-atomics
  "$2" -Werror $atomics -E -x c /dev/null >/dev/null 2>&1 || atomics=
  # nostdlib: the library names no C library and no symbol version, and so takes the JVM's own.
  # nodelete: the signal handler has to outlive the class loader that installed it.
  # now: the handler must not enter the dynamic linker to resolve a symbol.
  # symbolic: a second copy, in another class loader, must call its own functions and not the first's.
  "$2" -std=gnu11 -O2 -Wall -Wextra -Werror -D_GNU_SOURCE -U_FORTIFY_SOURCE -fPIC $atomics \
    -fvisibility=hidden -I"$jdk/include" -I"$jdk/include/linux" -include src/main/c/portable.h \
    -shared -nostdlib -Wl,-z,nodelete -Wl,-z,now -Wl,-Bsymbolic -o "$library" src/main/c/*.c -lgcc
}

build $own "${CC:-cc}"
cross=${CROSS_CC:-$other-linux-gnu-gcc}
if command -v "$cross" >/dev/null; then
  build $other "$cross"
else
  echo "$cross is not installed, so this jar will run on $own alone"
fi
