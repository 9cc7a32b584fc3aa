#!/bin/sh
# Runs in the guest. Takes the host's folder that has the kernel's packages unpacked.
set -eu
mkdir /host /changes /machine
mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 host /host
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work machine /machine
for folder in dev proc sys; do mount --bind /$folder /machine/$folder; done
cp /files/pagehint-dkms.deb /machine/
inside() { chroot /machine /usr/bin/env PATH=/usr/sbin:/usr/bin "$@"; }

release=$(uname -r)
mkdir -p "/machine/usr/lib/modules/$release" /machine/usr/src
ln -s "$1"/usr/src/* /machine/usr/src/
ln -s "$1"/usr/lib/linux-kbuild-* /machine/usr/lib/
ln -s "$1"/boot/* /machine/boot/
ln -s "/usr/src/linux-headers-$release" "/machine/usr/lib/modules/$release/build"

inside dpkg --install /pagehint-dkms.deb
inside dkms status | grep "^pagehint/1, $release, .*: installed"
inside modprobe pagehint
test -c /dev/pagehint
inside modprobe --remove pagehint
inside dpkg --purge pagehint-dkms
test -z "$(inside dkms status pagehint)"
test -z "$(find "/machine/usr/lib/modules/$release/" -name 'pagehint.ko*')"
echo "PASS install_package"
