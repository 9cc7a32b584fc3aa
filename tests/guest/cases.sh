#!/bin/sh
# The cases. Each function named case_* is one, and runs in the guest.
# shellcheck disable=SC2154 # run_cases.sh sets $cgroup.

set_up() {
  mount_scratch small -t ext4 /dev/disk/small
  mount_scratch roomy -t ext4 /dev/disk/roomy
  mount_scratch quota -t ext4 -o usrquota /dev/disk/quota
  setquota -u "$user" 0 $((88 * 1024)) 0 0 /scratch/quota
  mount_scratch read_only -t ext4 /dev/disk/read_only
  mount -o remount,ro /scratch/read_only
  mount_scratch failing -t ext4 /dev/disk/failing
  mount_scratch xfs -t xfs /dev/disk/xfs
  mount_scratch tmpfs -t tmpfs tmpfs
  # The server gets ready while other cases run.
  sh /files/serve_nfs.sh /scratch/roomy
}

before_case() {
  # The runtime would fall back on swap, so only the cases that ask for it have it.
  swapoff /dev/disk/swap 2>/dev/null || true
  rm -f /scratch/*/filler
  echo 0 >/proc/sys/kernel/yama/ptrace_scope
  echo 20 >/proc/sys/vm/dirty_ratio
  echo 10 >/proc/sys/vm/dirty_background_ratio
}

no_space='(it has only .* free|No space left on device)'

exhaust_disk() {
  run 32M small exhaust_scratch "$1" ENOSPC
  expect_only_message "data stays in memory, .*$no_space"
}
case_disk_full_large_malloc() { exhaust_disk large; }
case_disk_full_small_mallocs() { exhaust_disk small; }
case_disk_full_mmap() { exhaust_disk mmap; }

case_disk_full_fork() {
  run 32M small exhaust_scratch fork ENOSPC
  expect_only_message "(fork|child).*$no_space"
}

case_over_quota() {
  run 32M quota exhaust_scratch large EDQUOT
  expect_only_message 'data stays in memory, .*quota exceeded'
  expect_statistic peak_scratch_bytes -ge $((56 << 20))
}

# Whether ext4 can do without another block of extents depends on whether their number is odd.
scatter_when_full() {
  for first_mebibyte in 0 2; do
    rm -f "/scratch/$1/filler"
    run 32M "$1" scatter_when_full $first_mebibyte "$2"
  done
}
case_disk_full_scattered_writes() { scatter_when_full small ENOSPC; }
case_over_quota_scattered_writes() { scatter_when_full quota EDQUOT; }

lose_writes() {
  expected_status=74 run 48M "$1" write_heap 104 ${2:+"$2"}
  expect_only_message 'is stopped.*Input/output error'
}
case_failing_disk() { lose_writes failing; }
case_failing_disk_under_overlay() {
  layers=/scratch/failing
  mkdir $layers/lower $layers/upper $layers/work
  mount_scratch overlay -t overlay overlay \
    -o lowerdir=$layers/lower,upperdir=$layers/upper,workdir=$layers/work
  lose_writes overlay
  lose_writes overlay pthread_exit
}

# The host's kernel may be one that cannot show this.
# At the usual tenth of the limit, write-back would race the program for its dirty pages.
case_unwritten_discards() {
  echo 80 >/proc/sys/vm/dirty_ratio
  echo 60 >/proc/sys/vm/dirty_background_ratio
  run 96M roomy unwritten_discards marked
}

case_read_only_scratch() {
  run 32M read_only barely_used
  expect_only_message 'data stays in memory, .*Read-only file system'
}

case_scratch_on_tmpfs() {
  run 32M tmpfs barely_used
  expect_only_message 'data stays in memory, .*it is a tmpfs'
}

# Not 9p: QEMU's server loses track of a file once it is unlinked, so scratch is refused there.
case_freed_data_is_not_written() {
  echo 60 >/proc/sys/vm/dirty_ratio
  echo 50 >/proc/sys/vm/dirty_background_ratio
  run 64M roomy free_dirty first
  run 64M xfs free_dirty last
}

case_network_scratch() {
  mkdir /scratch/network
  mount -t nfs4 -o vers=4.2,addr=127.0.0.1,clientaddr=127.0.0.1 127.0.0.1:/ /scratch/network
  trap 'umount /scratch/network' EXIT
  # Emulated NFS is slow.
  run 16M network sweep_heap 24
  expect_only_message 'is on NFS'
  expect_statistic peak_scratch_bytes -gt $((16 << 20))
  # NFS slows no writer in a cgroup, and no hint does here.
  run 32M network write_unhinted 72
}

case_swap_malloc() {
  swapon /dev/disk/swap
  run 48M read_only sweep_heap 96
  expect_swap_instead_of_scratch
}

case_swap_static_array() {
  swapon /dev/disk/swap
  run 48M read_only sweep_static
  expect_swap_instead_of_scratch
}

case_swapped_data_moves_to_scratch() {
  swapon /dev/disk/swap
  run 48M roomy move_from_swap
  expect_statistic allocations_migrated = 1
  [ "$(cat "$cgroup/memory.swap.peak")" -gt $((16 << 20)) ] || fail "little or no swap was used"
}

case_swap_forbidden_by_cgroup() {
  swapon /dev/disk/swap
  echo 0 >"$cgroup/memory.swap.max"
  run 48M read_only barely_used
  expect_only_message 'data stays in memory, .*Read-only file system'
}

# Under this limit each block is read ahead in small pages, and is longer than one request may be.
case_short_read_ahead() {
  disk=/sys/block/$(basename "$(readlink /dev/disk/roomy)")
  echo 128 >"$disk/queue/max_sectors_kb"
  echo 128 >"$disk/queue/read_ahead_kb"
  read -r before _ <"$disk/stat"
  run 32M roomy sweep_heap 96
  read -r after _ <"$disk/stat"
  [ $((after - before)) -lt 2000 ] || fail "96 MiB took $((after - before)) reads"
}

# Ubuntu's default, under which a process must name its tracer.
case_restricted_ptrace() {
  echo 1 >/proc/sys/kernel/yama/ptrace_scope
  run 64M roomy busy_threads counter 80
  expect_no_message
  expect_statistic allocations_migrated = 1
}

case_forbidden_ptrace() {
  echo 2 >/proc/sys/kernel/yama/ptrace_scope
  run 80M roomy busy_threads counter 80
  expect_statistic allocations_migrated = 0
}

case_cgroup_v2_limit_found() {
  run 48M roomy sweep_heap 96
  expect_no_message
  expect_statistic limit_source = cgroup-v2
  expect_statistic limit_bytes = $((48 << 20))
  expect_paging_by_hints
}

case_cgroup_v2_limit_halved() {
  (
    until [ -e sweeping ]; do sleep 0.1; done
    echo 24M >"$cgroup/memory.max"
    touch changed
  ) &
  trap 'kill $! 2>/dev/null || true' EXIT
  run 48M roomy sweep_through_change sweeping changed
  expect_no_message
  expect_statistic limit_source = cgroup-v2
  expect_statistic limit_bytes = $((24 << 20))
  expect_statistic peak_resident_bytes -gt $((24 << 20))
  expect_statistic budget_bytes -lt $((24 << 20))
}
