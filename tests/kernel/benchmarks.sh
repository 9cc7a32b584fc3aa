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

# Each count gets a cgroup with no past, and appends "name backend count" to the file "counts".
count() {
  cgroup=$(mktemp -d /sys/fs/cgroup/count.XXXXXX)
  chmod 755 "$cgroup"
  echo 0 >"$cgroup/memory.swap.max"
  forget_cache
  "count_$1"
  # The watchdog that timeout starts outlasts the program.
  echo 1 >"$cgroup/cgroup.kill"
  until grep -qx 'populated 0' "$cgroup/cgroup.events"; do sleep 0.1; done
  rmdir "$cgroup"
}

record() { echo "$1 $backend $2" >>counts; }

count_calls() {
  run 64M xfs traced stencil 3000 1 >/dev/null
  record system_calls "$(awk '$NF == "total" { print $1 }' calls)"
  record residency_calls "$(awk '$NF == "mincore" { n = $1 } END { print n + 0 }' calls)"
}

count_faults() {
  run 64M xfs time -f %F -o faults stencil 3000 1 >/dev/null
  record major_faults "$(cat faults)"
}

# Fetches beyond what had to be read. Once the scan has begun, another process reads the file's end.
count_redundant_fetches() {
  {
    until [ "$(bytes_read)" -gt $((8 << 20)) ]; do :; done
    dd if=/scratch/xfs/data of=/dev/null bs=1M skip=120 2>/dev/null
  } &
  run 64M xfs scan /scratch/xfs/data >/dev/null
  wait
  surplus=$(($(statistic blocks_fetched) - $(bytes_read) / $(statistic block_bytes)))
  record redundant_fetches $((surplus > 0 ? surplus : 0))
}

count_stolen_pages() {
  run 80M xfs neighbour /scratch/xfs/neighbour map 800 6 stencil 3000 1 >wakings
  record stolen_pages "$(awk '{ lost += 1 - $3 } END { printf "%d", lost * 4096 }' wakings)"
}

sorted_counts() { sed -n "s/^$1 $2 //p" counts | sort -n; }

case_comparison() {
  for backend in $(yes kernel stock | head -n 5); do
    export PAGEHINT_BACKEND="${backend#kernel}"
    for what in calls faults redundant_fetches stolen_pages; do
      count $what
    done
  done
  # Without hints the neighbour must suffer, or its workload shows nothing.
  backend=unhinted PAGEHINT_MODE=off count stolen_pages
  [ "$(sorted_counts stolen_pages unhinted)" -gt 0 ] || fail "nothing can be stolen"

  for what in system_calls residency_calls major_faults redundant_fetches stolen_pages; do
    echo "$what: kernel $(sorted_counts $what kernel | xargs), stock $(sorted_counts $what stock | xargs)"
  done | tee figures
  echo "stolen_pages without hints: $(sorted_counts stolen_pages unhinted)" >>figures
  [ "$(sorted_counts residency_calls kernel | tail -n 1)" = 0 ] || fail "there were residency calls"
  # Emulated time varies, so this compares the kernel's median with the stock backend's worst.
  for what in system_calls major_faults redundant_fetches stolen_pages; do
    [ "$(sorted_counts $what kernel | sed -n 3p)" -le "$(sorted_counts $what stock | tail -n 1)" ] ||
      fail "the kernel backend has more $what"
  done
}
