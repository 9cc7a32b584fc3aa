#!/bin/sh
# The cases for /dev/pagehint. Each function named case_* is one, and runs in the guest.
# shellcheck disable=SC2154 # run_cases.sh sets $cgroup.

set_up() {
  mount_scratch ext4 -t ext4 /dev/disk/ext4
  # In this kernel, only XFS has large folios.
  mount_scratch xfs -t xfs /dev/disk/xfs
  echo 'only root may write this' >/scratch/ext4/foreign
  PARAMETERS=/sys/module/pagehint/parameters
  [ ! -e /sys/module/checked ] || PARAMETERS=/sys/module/checked/parameters
  export PARAMETERS
  # The programs play the administrator too.
  chown "$user" "$PARAMETERS"/*
}

before_case() {
  echo y >/sys/kernel/mm/lru_gen/enabled
  echo 0 >"$PARAMETERS/max_rss_kbytes"
  echo 2048 >"$PARAMETERS/min_free_kbytes"
  echo 0 >"$PARAMETERS/release_delay_ms"
}

without_mglru() { echo n >/sys/kernel/mm/lru_gen/enabled; }

# Takes the arguments of run. The program may change its cgroup.
probe() {
  chown "$user" "$cgroup"/memory.*
  CGROUP=$cgroup run "$@"
}

case_bitmap_of_shared_file() { probe 64M ext4 bitmap shared small; }
case_bitmap_of_large_folios() { probe 64M xfs bitmap shared huge; }
case_bitmap_of_private_file() { probe 64M xfs bitmap private small; }
case_bitmap_of_anonymous_memory() { probe 64M ext4 bitmap anonymous small; }
case_bitmap_of_anonymous_huge_pages() { without_mglru && probe 64M ext4 bitmap anonymous huge; }

case_releases() {
  probe 64M ext4 releases file small
  probe 64M xfs releases file huge
  probe 64M ext4 releases anonymous small
  probe 64M ext4 releases anonymous huge
}

case_limit() {
  echo 0 >"$cgroup/memory.swap.max"
  probe 64M xfs limit
}
case_limit_without_mglru() { without_mglru && case_limit; }
case_bad_requests() { probe 128M ext4 requests /scratch/ext4/foreign; }

case_races() {
  probe 64M ext4 races 3
  probe 64M xfs races 3
}

case_program_finds_the_device() {
  run 48M xfs traced stencil 2400 1 >answer
  expect_no_message
  expect_paging_by_hints
  expect_statistic residency_source = kernel
  expect_statistic budget_source = kernel
  ! grep mincore calls || fail "there were residency calls"

  PAGEHINT_BACKEND=stock run 48M xfs traced stencil 2400 1 | cmp - answer
  expect_statistic residency_source = mincore
  expect_statistic budget_source = proc
  grep -q mincore calls
}

case_program_keeps_to_max_rss() {
  echo $((48 << 10)) >"$PARAMETERS/max_rss_kbytes"
  PAGEHINT_IO=threads run 256M xfs sweep_heap 96
  expect_paging_by_hints
  expect_statistic limit_source = max-rss
  expect_statistic peak_resident_bytes -lt $((56 << 20))
}

case_program_on_swap() {
  run 48M missing sweep_heap 96
  expect_swap_instead_of_scratch
}

case_program_under_policy() {
  export PAGEHINT_POLICY=clock PAGEHINT_MODE=off
  # The kernel may reclaim before the policy does, so the run must fill its memory many times.
  run 48M xfs sweep_heap 160
  expect_no_message
  expect_statistic residency_source = kernel
  expect_statistic references_sampled -gt 0
  expect_statistic policy_evictions -gt 0
}

case_program_falls_back() {
  chmod 600 /dev/pagehint
  (run 32M ext4 sweep_heap 40) || failed=yes
  chmod 666 /dev/pagehint
  [ -z "${failed:-}" ] && expect_no_message && expect_statistic residency_source = mincore
}

# This comes last. Nothing may be left to hold the module.
case_unload() {
  for module in pagehint checked; do
    ! grep -q "^$module " /proc/modules || rmmod $module
  done
  [ ! -e /dev/pagehint ] || [ ! -s /proc/modules ]
}
