#!/bin/sh
# Usage, in the guest: serve_nfs.sh FOLDER
#
# Exports FOLDER as 127.0.0.1:/ over NFS 4. Filling the kernel's caches of exports beforehand
# saves it from asking rpc.mountd, which the guest lacks.
set -eu
ip link set lo up
mount -t nfsd nfsd /proc/fs/nfsd

expiry=$(($(date +%s) + 86400))
async=0x10 no_subtree_check=0x400 has_fsid=0x2000
echo "nfsd 127.0.0.1 $expiry guest" >/proc/net/rpc/auth.unix.ip/channel
echo "guest $1 $expiry $((async | no_subtree_check | has_fsid)) 65534 65534 0" \
  >/proc/net/rpc/nfsd.export/channel
printf '%s\n' "guest 1 \\x00000000 $expiry $1" >/proc/net/rpc/nfsd.fh/channel

# Opening a file waits this long for earlier clients to return. The kernel allows no less.
echo 10 >/proc/fs/nfsd/nfsv4gracetime
# Version 3 would need rpcbind.
echo '-3 +4' >/proc/fs/nfsd/versions
echo 'tcp 2049' >/proc/fs/nfsd/portlist
echo 2 >/proc/fs/nfsd/threads
