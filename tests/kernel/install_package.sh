#!/bin/sh
# Runs in the guest. Takes the host's folder that has the kernel's packages unpacked.
set -eu
mkdir /host /changes /machine
mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 host /host
mount -t tmpfs changes /changes
mkdir /changes/upper /changes/work
mount -t overlay -o lowerdir=/host,upperdir=/changes/upper,workdir=/changes/work machine /machine
for folder in dev proc sys; do mount --bind /$folder /machine/$folder; done
ln -s /proc/self/fd /dev/fd
cp /files/pagehint-dkms.deb /machine/
inside() { chroot /machine /usr/bin/env PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive "$@"; }

release=$(uname -r)
mkdir -p "/machine/usr/lib/modules/$release" /machine/usr/src
for path in "/machine$1"/usr/src/* "/machine$1"/usr/lib/linux-kbuild-* "/machine$1"/boot/*; do
  ln -s "${path#/machine}" "/machine${path#"/machine$1"}"
done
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
