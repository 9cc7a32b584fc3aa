#!/bin/sh
# Usage, in the guest: run_cases.sh CASES NAME...
#
# Runs each case with a fresh cgroup and working folder. CASES also defines set_up and before_case.
set -eu
# shellcheck source=tests/guest/expectations.sh
. /files/expectations.sh
# shellcheck source=tests/guest/cases.sh
. "/files/$1"
shift
set_up
expect_sound_kernel
dmesg -c >/dev/null

status=0
for name; do
  before_case
  cgroup=/sys/fs/cgroup/$name
  mkdir "$cgroup" "/tmp/$name"
  cd "/tmp/$name"
  chown "$user" .
  # Testing the subshell directly would switch off -e inside it.
  (
    set -e
    "case_$name"
    expect_sound_kernel
  ) >log 2>&1 &
  if wait $!; then
    echo "PASS $name"
    [ ! -e figures ] || cat figures
  else
    echo "FAIL $name"
    { dmesg | tail -n 80 && cat log messages stats.json; } 2>/dev/null | sed 's/^/    /'
    status=1
  fi
  echo 1 >"$cgroup/cgroup.kill"
  dmesg -c >/dev/null
done
exit $status
