#!/bin/sh
# Installs or upgrades warmtour as a service, from this clone: sudo systemd/install.sh
# With DESTDIR set, it only lays out the files below that folder: no user, and no systemctl.
set -eu

clone=$(cd "$(dirname "$0")/.." && pwd)
root=${DESTDIR:-}
python=${PYTHON:-python3}
venv=$root/opt/warmtour/venv
cache=$root/var/cache/warmtour
config=$root/etc/warmtour/warmtour.toml

fail() {
    echo "install.sh: $1" >&2
    exit 1
}

as_service() {
    if [ -n "$root" ]; then "$@"; else runuser -u warmtour -- "$@"; fi
}

[ -n "$root" ] || [ "$(id -u)" = 0 ] || fail "run it with sudo"
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)' ||
    fail "it needs a 64-bit Python 3.11 or later; name one with PYTHON=/path/to/python"
if [ -z "$root" ] && systemctl is-active --quiet warmtour; then
    fail "the service is running; land, run 'sudo systemctl stop warmtour', and try again"
fi

umask 022
"$python" -m venv "$venv" || fail "cannot make a venv; install python3-venv"
"$venv/bin/pip" install --quiet --upgrade "$clone"

install -d "$cache" "$root/usr/local/bin"
ln -sf /opt/warmtour/venv/bin/warmtour "$root/usr/local/bin/warmtour"
install -D -m 644 "$clone/systemd/warmtour.service" "$root/etc/systemd/system/warmtour.service"
[ -e "$config" ] || install -D -m 644 "$clone/configs/onboard.toml" "$config"

if [ -z "$root" ]; then
    id warmtour >/dev/null 2>&1 ||
        useradd --system --user-group --groups dialout --shell /usr/sbin/nologin \
            --home-dir /var/lib/warmtour warmtour
    install -d -o warmtour -g warmtour /var/lib/warmtour
    chown -R warmtour:warmtour "$cache"
    systemctl daemon-reload
fi

cd /
as_service env WARMTOUR_CACHE_DIR="$cache" "$venv/bin/warmtour" warm-up

echo "Installed. Set the link in $config, then: sudo systemctl enable --now warmtour"
