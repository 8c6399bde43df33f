#!/bin/sh
# Runs the plugin's tests on QGIS 3.40, in a Debian 13 root that is built on first use.
# Needs root and debootstrap. Arguments go to pytest.
set -eu

root=${STPDE_DEBIAN13:-/var/tmp/stpde-debian13}
checkout=$(cd "$(dirname "$0")/../.." && pwd)

if [ -z "${STPDE_OWN_MOUNTS:-}" ]; then
    # In a namespace of its own, the mounts below end with this script.
    STPDE_OWN_MOUNTS=1 exec unshare --mount sh "$0" "$@"
fi

if [ ! -e "$root/.bootstrapped" ]; then
    debootstrap --variant=minbase --include=ca-certificates trixie "$root"
    touch "$root/.bootstrapped"
fi

mkdir -p "$root/stpde"
mount --bind "$checkout" "$root/stpde"
mount --rbind /dev "$root/dev"
mount -t proc proc "$root/proc"
cp /etc/resolv.conf /etc/hosts "$root/etc/"

inside() {
    chroot "$root" env --chdir=/stpde PATH=/usr/sbin:/usr/bin HOME=/root LANG=C.UTF-8 \
        DEBIAN_FRONTEND=noninteractive PYTHONDONTWRITEBYTECODE=1 "$@"
}

if [ ! -e "$root/.installed" ]; then
    inside apt-get update
    inside apt-get install --yes --no-install-recommends \
        qgis python3-qgis qgis-providers python3-venv xvfb fonts-dejavu-core \
        libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1
    touch "$root/.installed"
fi

# pip trusts what this machine trusts.
mount --bind /etc/ssl/certs "$root/etc/ssl/certs"
[ -e "$root/venv/bin/python" ] || inside python3 -m venv /venv
inside /venv/bin/python -m pip install --quiet --editable . pytest bandit
inside /venv/bin/python -m pytest -p no:cacheprovider tests/plugin "$@"
