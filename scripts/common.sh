# Shared by the scripts beside it. Outside tools are installed under the target folder.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
ROOT=$PWD
TARGET=$(realpath -m "${CARGO_TARGET_DIR:-target}")
TOOLS=$TARGET/tools
SCRATCH=$(mktemp -d)
# The importer keeps its journals there, and not in the user's home folder.
export XDG_STATE_HOME=$SCRATCH/state
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$SCRATCH"' EXIT

# install_from_pypi NAME==VERSION...: puts those packages' programs into $TOOLS/python/bin.
install_from_pypi() {
    [ -x "$TOOLS/python/bin/pip" ] || python3 -m venv "$TOOLS/python"
    "$TOOLS/python/bin/pip" install --quiet "$@"
}

install_python_tools() {
    install_from_pypi schemathesis==4.32.5 openapi-spec-validator==0.9.0
}

# serve COMMAND...: starts a server in the background, and sets URL to the first one that it prints.
serve() {
    local log
    log=$(mktemp -p "$SCRATCH")
    "$@" >"$log" 2>&1 &
    for _ in $(seq 300); do
        URL=$(grep -oE -m 1 'http://127\.0\.0\.1:[0-9]+(/api/v1)?' "$log") && return
        sleep 0.1
    done
    echo "error: $1 did not start within 30 s:" >&2
    cat "$log" >&2
    return 1
}
