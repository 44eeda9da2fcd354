#!/bin/sh
# Compiles into the class folder $1, with the JDK in $2, the two things that Maven cannot.
set -eu

# The bare-fault floor and the count of signals, where JNA finds them.
platform="linux-$(uname -m | tr _ -)"
if command -v "${CC:-cc}" >/dev/null; then
  mkdir -p "$1/$platform"
  "${CC:-cc}" -std=gnu11 -O2 -Wall -Wextra -Werror -D_GNU_SOURCE -fPIC -shared \
    -Wl,-z,nodelete -Wl,-z,now -o "$1/$platform/libbarefault.so" src/main/c/*.c
else
  echo "${CC:-cc} is not installed, so the benchmarks of mapped access will not run"
fi

# Berkeley DB 5.3 is in no Maven repository. Debian's libdb5.3-java puts it here.
berkeley=/usr/share/java/db.jar
if [ -e "$berkeley" ]; then
  "$2/bin/javac" --release 17 -proc:none -cp "$1:$berkeley" -d "$1" \
    src/berkeley/java/io/libxac/bench/engine/BerkeleyEngine.java
fi
