#!/bin/sh
# Usage, in the guest: run_cases.sh CASE...
#
# Mounts the scratch folders, and runs each case with a fresh cgroup and working folder.
set -eu
# shellcheck source=tests/guest/expectations.sh
. /files/expectations.sh
# shellcheck source=tests/guest/cases.sh
. /files/cases.sh

mount_scratch() {
  folder=/scratch/$1
  shift
  mkdir -p "$folder"
  mount "$@" "$folder"
  chmod 777 "$folder"
}

mount_scratch small -t ext4 /dev/disk/small
mount_scratch roomy -t ext4 /dev/disk/roomy
mount_scratch quota -t ext4 -o usrquota /dev/disk/quota
setquota -u "$user" 0 $((88 * 1024)) 0 0 /scratch/quota
mount_scratch read_only -t ext4 /dev/disk/read_only
mount -o remount,ro /scratch/read_only
mount_scratch tmpfs -t tmpfs tmpfs
# The server gets ready while other cases run.
sh /files/serve_nfs.sh /scratch/roomy

status=0
for name; do
  # The runtime would fall back on swap, so only the cases that ask for it have it.
  swapoff /dev/disk/swap 2>/dev/null || true
  rm -f /scratch/*/filler
  cgroup=/sys/fs/cgroup/$name
  mkdir "$cgroup" "/tmp/$name"
  cd "/tmp/$name"
  chown "$user" .
  dmesg -c >/dev/null
  # Testing the subshell directly would switch off -e inside it.
  (set -e && "case_$name") >log 2>&1 &
  if wait $!; then
    echo "PASS $name"
  else
    echo "FAIL $name"
    { dmesg && cat log messages stats.json; } 2>/dev/null | sed 's/^/    /'
    status=1
  fi
  echo 1 >"$cgroup/cgroup.kill"
done
exit $status
