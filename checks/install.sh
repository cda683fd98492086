#!/usr/bin/env bash
# Install HEAD from a wheel and from a git URL, and build the shipped recipes outside the checkout.
# Each build starts with no sample, and the first with no compiled kernels.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset ATLAS_DATA

"${PYTHON:-python3}" -m venv venv
pip=(venv/bin/python -m pip --quiet)
"${pip[@]}" wheel --no-deps --wheel-dir wheels "git+file://$root"
"${pip[@]}" install -c "$root/constraints.txt" wheels/*.whl

build() {
    SECONDS=0
    ATLAS_CACHE="$work/cache" venv/bin/atlas build "$2" >log 2>&1 || { cat log; exit 1; }
    test -s "outputs/$2-sample/index.html"
    echo "$1: $2 in $SECONDS s"
    rm -rf cache outputs
}

venv/bin/atlas init copies >/dev/null
for recipe in copies/recipes/*.yaml; do
    build wheel "$(basename "$recipe" .yaml)"
done
"${pip[@]}" uninstall --yes llj-atlas
"${pip[@]}" install -c "$root/constraints.txt" "git+file://$root"
build "git URL" us_east
