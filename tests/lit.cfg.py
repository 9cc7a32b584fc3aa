"""Configures the lit suites, and finds out what this machine can run."""

import ctypes
import os
import re
import shutil
import subprocess
import sys
import tempfile

import lit.formats

# lit supplies these.
config = globals()["config"]
lit_config = globals()["lit_config"]

build = config.build_folder
tests = os.path.join(config.source_folder, "tests")

config.name = "pagehint"
config.test_format = lit.formats.ShTest(execute_external=True)
config.suffixes = [".c", ".cpp", ".ll", ".test"]
config.excludes = ["Inputs"]
config.test_source_root = tests
config.test_exec_root = lit_config.params.get("work_folder", os.path.join(build, "tests"))
config.environment["PATH"] = os.pathsep.join(
    [f"{build}/bin", f"{build}/plain", config.llvm_tools, os.environ["PATH"]]
)
config.environment["PAGEHINT_SCRATCH_DIR"] = config.test_exec_root
# Neither the machine's settings nor its user's may change what a test does.
config.environment["PAGEHINT_REGISTRY"] = os.devnull
config.environment["PAGEHINT_NODE_PROFILE"] = os.devnull

flags = f"-O2 -D_GNU_SOURCE -Wall -Wextra -Werror -I{tests}/support -I{build}/include"
config.substitutions += [
    ("%plugin", f"{build}/lib/PageHint.so"),
    ("%libraries", f"{build}/lib"),
    ("%project", config.source_folder),
    ("%build", build),
    ("%llvm_major", str(config.llvm_major)),
    ("%inputs", f"{tests}/end_to_end/Inputs"),
    ("%python", f"{sys.executable} -B"),
    ("%expect", f"{sys.executable} -B {tests}/support/expect_json.py"),
    ("%has_fields_of", f"{sys.executable} -B {tests}/support/has_fields_of.py"),
    ("%recorder", f"{build}/tests/librecording_runtime.a"),
    ("%remarks", "-g -Rpass=pagehint -Rpass-missed=pagehint -fno-caret-diagnostics"),
    ("%flags", flags),
    # Each loop of the source then stays one loop, which makes its hints easy to read.
    ("%scalar", "-fno-vectorize -fno-slp-vectorize -fno-unroll-loops"),
]


def provide(feature, reason_if_missing):
    if reason_if_missing:
        lit_config.note(f"tests that need '{feature}' are skipped: {reason_if_missing}")
    else:
        config.available_features.add(feature)


def failure_of(command):
    result = subprocess.run(command, env=config.environment, capture_output=True, text=True)
    return None if result.returncode == 0 else result.stderr.strip() or f"{command[0]} failed"


def io_uring_problem():
    setup = "import ctypes as c; exit(c.CDLL(None).syscall(425, 1, c.c_buffer(120)) < 0)"
    return failure_of([sys.executable, "-c", setup]) and "io_uring is forbidden here"


def cancelled_bytes():
    with open("/proc/self/io") as counts:
        return int(dict(line.split(":") for line in counts)["cancelled_write_bytes"])


def zeroing_drops_dirty_pages():
    zero_range, size = 0x10, 1 << 20
    with tempfile.TemporaryFile(dir=config.test_exec_root, buffering=0) as file:
        os.posix_fallocate(file.fileno(), 0, size)
        file.write(b"1" * size)
        before = cancelled_bytes()
        ctypes.CDLL(None).fallocate(
            file.fileno(), zero_range, ctypes.c_int64(0), ctypes.c_int64(size))
        return cancelled_bytes() > before


provide("long", None if "long" in lit_config.params else "only scripts/test --all runs them")
provide("cgroup", failure_of(["pagehint", "run", "--limit=64M", "--enforce=cgroup", "--", "true"]))
file_system = subprocess.check_output(["stat", "-f", "-c", "%t", config.test_exec_root], text=True)
provide("ext4", None if file_system == "ef53\n" else "other file systems may not discard")
provide("unwritten_zeroing", None if zeroing_drops_dirty_pages()
        else "FALLOC_FL_ZERO_RANGE here writes dirty pages before it drops them")
provide("mounts", failure_of(["unshare", "--mount", "true"])
        if os.access("/dev/fuse", os.W_OK) else "they mount file systems, and cannot use /dev/fuse")
provide("io_uring", io_uring_problem())
provide("ptrace", failure_of(["strace", "-o", os.devnull, "true"])
        if shutil.which("strace") else "strace is not installed")
kernel = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
provide("seccomp_listener", None if kernel >= (5, 19) else "making calls fail needs Linux 5.19")
provide("tmux", None if shutil.which("tmux") else "tmux is not installed")
provide("chromium", None if shutil.which("chromium") else "Chromium is not installed")
other_clang = next(filter(None, (shutil.which(f"clang-{major}") for major in range(14, 30)
                                 if major != config.llvm_major)), "")
config.substitutions.append(("%other_clang", other_clang))
provide("other_clang", None if other_clang else "no other version of clang is installed")
config.substitutions.append(("%numpy_python", "/usr/bin/python3 -B"))
provide("numpy", failure_of(["/usr/bin/python3", "-c", "import numpy"])
        and "NumPy is not installed")
system_libraries = f"/usr/lib/{os.uname().machine}-linux-gnu"
config.substitutions.append(("%system_libraries", system_libraries))
blas_folders = "blas/xblat3d lapack/xlintstd blis-pthread openblas-openmp openblas64-pthread"
provide("blas", None if os.uname().machine == "x86_64"
        and all(os.path.exists(f"{system_libraries}/{name}") for name in blas_folders.split())
        else "they need x86-64, and Debian's builds and tests of BLAS")
with open("/proc/cpuinfo") as processors:
    provide("avx2", None if " avx2 " in processors.read() else "this processor lacks it")
provide("root", None if os.geteuid() == 0 else "they change user, which only root can")
provide("mpi", failure_of(["unshare", "--map-root-user", "--net", "ip", "link", "set", "lo", "up"])
        if shutil.which("mpirun") else "Open MPI is not installed")
