#!/usr/bin/env bash
# Install HEAD from a wheel and from a git URL, and build the shipped recipes outside the checkout.
# Then fetch and build each quick recipe from an empty folder, against stand-ins on loopback.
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

fetch_and_build() {
    SECONDS=0
    ATLAS_CACHE="$work/cache" PYTHONPATH=stand-ins venv/bin/python -m support.archives \
        venv/bin/atlas build "$1" --fetch --data data --out out >log 2>&1 || { cat log; exit 1; }
    test -s out/index.html
    compgen -G 'out/differences/*/geotiff/*_matched.tif' >/dev/null
    echo "wheel, --fetch: $1 in $SECONDS s. $(tail -n 1 log)"
    rm -rf cache data out
}

mkdir stand-ins
cp -r "$root/tests/support" stand-ins
fetch_and_build north_sea_quick  # with no extra
"${pip[@]}" install -c "$root/constraints.txt" "$(echo wheels/*.whl)[remote]"
fetch_and_build us_east_quick
fetch_and_build california_quick

"${pip[@]}" uninstall --yes llj-atlas
"${pip[@]}" install -c "$root/constraints.txt" "git+file://$root"
build "git URL" us_east
