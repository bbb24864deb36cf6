#!/bin/sh
# Puts this skill's executable in place. Usage: sh scripts/setup [CHECKOUT | GIT_URL]
# {{origin}}
set -u
skill='{{skill}}'
exe='{{executable}}'

folder=$(CDPATH='' cd -P -- "$(dirname -- "$0")/.." && pwd) || exit 1
ask="where Quiver's source is (a checkout or a git URL), and run this again with that as its argument"
exec </dev/null

# Gemini CLI blocks a command that repeats an absolute path from earlier output, so success names none.
ready() { echo "bin/$exe is ready."; exit 0; }
give_up() { echo "bin/$exe is not set up. Ask the user $ask." >&2; exit 1; }
runs() { "$1" --version 2>/dev/null | grep -q "^$exe "; }
has() { command -v "$1" >/dev/null 2>&1; }
is_checkout() { [ -f "$1/src/commands/quiver/quiver.mjs" ] && [ -f "$1/skills/$skill/SKILL.md" ]; }
compile() { "$@" compile "$skill" "$folder" >/dev/null && runs "$folder/bin/$exe" && ready; }

from_checkout() {
  if ! node -e 'process.exit(parseInt(process.versions.node) < 20 ? 1 : 0)' 2>/dev/null; then
    ask="to install Node 20 or later with npm, and run this again"
    return
  fi
  echo "Building $exe from source. This can take a minute." >&2
  node "$1/scripts/setup.mjs" --omit-dev >&2 && compile node "$1/src/commands/quiver/quiver.mjs"
  ask="to fix the error above, and run this again"
}

download() {
  if has curl; then curl -fsSL --proto-redir =https --connect-timeout 30 -o "$scratch/$1" "$url/$1"
  else wget -q -T 30 -O "$scratch/$1" "$url/$1"; fi
}

from_release() {
  { read -r _ && read -r version && read -r url; } <"$folder/scripts/release" || return
  if ldd --version 2>&1 | grep -qi musl; then
    echo "Released executables need glibc, and this system has musl. Only a build from source can run here." >&2
    return
  fi
  target=$(uname -sm | tr 'A-Z ' 'a-z-' | sed 's/x86_64/x64/; s/amd64/x64/; s/aarch64/arm64/')
  archive=$skill-$version-$target.skill
  if ! has unzip || ! { has curl || has wget; } || ! { has sha256sum || has shasum; }; then
    ask="to install curl, unzip and sha256sum, and run this again"
    return
  fi
  echo "Downloading $archive." >&2
  download SHA256SUMS || { echo "The release cannot be reached." >&2; return; }
  expected=$(awk -v file="$archive" '$2 == file { print $1 }' "$scratch/SHA256SUMS")
  [ -n "$expected" ] || { echo "The release has nothing for $target." >&2; return; }
  download "$archive" || { echo "The download failed." >&2; return; }
  actual=$(if has sha256sum; then sha256sum; else shasum -a 256; fi <"$scratch/$archive")
  if [ "${actual%% *}" != "$expected" ]; then
    echo "$archive does not match its checksum, so it was discarded." >&2
    return
  fi
  # A rename within one folder is atomic, so two setups at once each put a whole file in place.
  unzip -p "$scratch/$archive" "bin/$exe" >"$draft" && chmod +x "$draft" && runs "$draft" &&
    mv -f "$draft" "$folder/bin/$exe" && ready
  echo "The executable in $archive does not run here." >&2
}

case $#:${1-} in
  0:) chmod +x "$folder/bin/$exe" 2>/dev/null; runs "$folder/bin/$exe" && ready ;;
  1:[!-]*) ;;
  *) echo "Usage: sh scripts/setup [CHECKOUT | GIT_URL]" >&2; exit 2 ;;
esac
case $(uname -s) in MINGW* | MSYS* | CYGWIN*) exec "$folder/scripts/setup.cmd" "$@" ;; esac

draft=$folder/bin/.$exe.$$
if ! (mkdir -p "$folder/bin" && : >"$draft") 2>/dev/null; then
  ask="to run $folder/scripts/setup in a terminal: that folder cannot be written from here, as in a sandbox"
  give_up
fi
scratch=$(mktemp -d) || exit 1
trap 'rm -rf "$scratch" "$draft"' EXIT
trap 'exit 130' HUP INT TERM

if [ $# = 1 ]; then
  checkout=$1
  if [ ! -d "$1" ]; then
    checkout=$scratch/checkout
    GIT_TERMINAL_PROMPT=0 git clone --quiet --depth 1 -- "${1#git+}" "$checkout"
  fi
  if is_checkout "$checkout"; then from_checkout "$checkout"; else echo "$1 is not Quiver's source." >&2; fi
  give_up
fi

# scripts/checkout is a link into the checkout, which an installer that copies the skill makes absolute.
linked=$(readlink "$folder/scripts/checkout")
case $linked in /*) linked=${linked%/*} ;; *) linked=$folder ;; esac
for checkout in "$folder/../.." "$linked" "$folder/../../.."; do
  if is_checkout "$checkout"; then from_checkout "$checkout"; break; fi
done
if has quiver; then compile quiver; fi
if [ -f "$folder/scripts/release" ]; then from_release; fi
give_up
