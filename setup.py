import sys
from glob import glob

import numpy
from pybind11.setup_helpers import ParallelCompile, Pybind11Extension
from setuptools import setup

# Fused multiply-adds would make results differ between processors.
compile_flags = ["-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
if sys.platform == "win32":
    compile_flags = ["/O2", "/fp:precise", "/utf-8"]

ParallelCompile("RCR_BUILD_JOBS").install()
setup(
    ext_modules=[
        Pybind11Extension(
            "rcr_astro._core",
            sorted(glob("cextern/**/*.cpp", recursive=True)),
            depends=sorted(glob("cextern/**/*.hpp", recursive=True)),
            include_dirs=["cextern", numpy.get_include()],
            cxx_std=17,
            extra_compile_args=compile_flags,
        )
    ]
)
