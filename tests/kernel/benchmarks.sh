#!/bin/sh
# The benchmarks, through both backends. Each function named case_* runs in the guest.
# shellcheck disable=SC2154 # run_cases.sh sets $cgroup.

set_up() {
  echo +io >/sys/fs/cgroup/cgroup.subtree_control
  mount_scratch ext4 -t ext4 /dev/disk/ext4
  mount_scratch xfs -t xfs /dev/disk/xfs
  for file in data:160 neighbour:16; do
    yes | head -c "${file#*:}m" >"/scratch/xfs/${file%:*}"
    chown "$user" "/scratch/xfs/${file%:*}"
  done
}

before_case() { :; }

# Takes the arguments of run. The answer must be the one that the program gives in core.
same_answer() {
  limit=$1 disk=$2
  shift 2
  "$@" >expected
  for PAGEHINT_BACKEND in auto stock; do
    export PAGEHINT_BACKEND
    forget_cache
    run "$limit" "$disk" "$@" >answer
    cmp expected answer
    expect_no_message
    expect_statistic limit_source = cgroup-v2
    expect_statistic prefetch_hints -gt 0
    [ "$PAGEHINT_BACKEND" = stock ] || expect_statistic residency_source = kernel
  done
}

forget_cache() { sync && echo 1 >/proc/sys/vm/drop_caches; }

case_buk() { same_answer 24M ext4 buk 4194304; }
case_cgm() { same_answer 20M xfs cgm A 1; }
case_embar() { same_answer 20M ext4 embar 1500000; }
case_fftpde() { same_answer 24M xfs fftpde 128; }
case_mgrid() { same_answer 32M xfs mgrid W; }
case_matvec() { same_answer 48M xfs matvec 3000 3000 1; }
case_stencil() { same_answer 48M ext4 stencil 2400 1; }
case_lookup() { same_answer 48M xfs lookup /scratch/xfs/data 3000; }

statistic() { tr -d '", ' <stats.json | sed -n "s/^$1://p"; }

bytes_read() { awk -F '[ =]' '{ sum += $3 } END { printf "%.0f", sum }' "$cgroup/io.stat"; }

count_calls() {
  run 64M xfs traced stencil 3000 1 >/dev/null
  awk '$NF == "total" { all = $1 } $NF == "mincore" { residency = $1 }
    END { printf "%12d %15d", all, residency }' calls
}

count_faults() {
  run 64M xfs time -f %F -o faults stencil 3000 1 >/dev/null
  printf ' %12d' "$(cat faults)"
}

# Fetches beyond what had to be read, while a second scan brings in the same file.
count_redundant_fetches() {
  forget_cache
  dd if=/scratch/xfs/data of=/dev/null bs=1M skip=120 2>/dev/null &
  before=$(bytes_read)
  run 64M xfs scan /scratch/xfs/data >/dev/null
  wait
  surplus=$(($(statistic blocks_fetched) - ($(bytes_read) - before) / $(statistic block_bytes)))
  printf ' %17d' $((surplus > 0 ? surplus : 0))
}

count_stolen_pages() {
  forget_cache
  run 80M xfs neighbour /scratch/xfs/neighbour map 800 6 stencil 3000 1 >wakings
  awk '{ stolen += (1 - $3) * 4096 } END { printf " %12d\n", stolen }' wakings
}

case_comparison() {
  echo 0 >"$cgroup/memory.swap.max"
  echo "backend system calls residency calls major faults redundant fetches stolen pages" >figures
  for backend in kernel stock kernel stock kernel stock; do
    export PAGEHINT_BACKEND="${backend#kernel}"
    printf '%-8s' $backend
    count_calls
    count_faults
    count_redundant_fetches
    count_stolen_pages
  done >>figures
  cat figures
  awk '$1 == "kernel" && $3 > 0 { exit 1 }' figures
}
