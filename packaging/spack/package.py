"""A Spack recipe. docs/install.md says how to use it."""

from spack.package import CMakePackage, depends_on, license, variant, version


class Pagehint(CMakePackage):
    """Runs programs on more data than they have memory for."""

    license("Apache-2.0 WITH LLVM-exception")

    # It has no address to fetch from, and is built from a checkout with spack dev-build.
    has_code = False
    version("0.1.0")

    variant("compiler", default=True, description="Build the pass and the drivers")
    variant("fortran", default=True, when="+compiler", description="Have a driver for flang")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.25:", type="build")
    for headers in ("boost", "cli11", "fmt", "nlohmann-json", "robin-map", "tomlplusplus"):
        depends_on(headers, type="build")
    depends_on("liburing@2.2:")
    depends_on("zstd libs=shared,static")
    depends_on("llvm@19:22 +clang +lld", when="+compiler", type=("build", "link", "run"))
    depends_on("llvm +flang", when="+fortran", type=("build", "link", "run"))

    def cmake_args(self) -> list[str]:
        arguments = [self.define_from_variant("PAGEHINT_BUILD_COMPILER", "compiler")]
        if self.spec.satisfies("+compiler"):
            llvm = self.spec["llvm"].prefix
            arguments.append(self.define("LLVM_CONFIG", llvm.bin.join("llvm-config")))
        return arguments
