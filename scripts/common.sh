# shellcheck shell=bash
# Sourced by every script: stops at the first failure and moves to the top of the repository.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath --canonicalize-missing "${CASSMC_BUILD_DIR:-$root/build}")
export CASSMC_BUILD_DIR=$build
python=$build/venv/bin/python
# Where setup puts ptxas and fatbinary on a machine that has no CUDA toolkit.
PATH+=:$build/venv/cuda/bin
cd "$root"

announce() { printf '\n== %s\n' "$*" >&2; }

fail() {
  printf 'error: %s\n' "$*" >&2
  exit 1
}

# Installs a requirements file into $python's environment, unless this version of it already is.
install_requirements() {
  local installed=${python%/bin/python}/installed-${1//\//-}
  cmp --silent "$1" "$installed" && return
  announce "Installing the Python packages of $1"
  "$python" -m pip install --quiet --disable-pip-version-check --requirement "$1"
  cp "$1" "$installed"
}

build_targets() {
  announce "Building $*"
  cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" --target "$@"
}
