"""Run by ctest, or by hand: lit tests/dialects tests/compiler --param build=build"""

import os
import sys
from pathlib import Path

import lit.formats

build = Path(lit_config.params["build"]).resolve()
# FileCheck, not and split-file are installed beside lit.
llvm_tools = lit_config.params.get("llvm_tools", Path(sys.argv[0]).resolve().parent)

config.name = "cassmc"
config.test_format = lit.formats.ShTest()
config.suffixes = [".mlir", ".toml"]
config.test_source_root = str(Path(__file__).parent)
config.test_exec_root = str(build / "tests" / "lit")
# The checkout's path may have spaces in it.
config.substitutions += [("%s", '"%{s:real}"'), ("%t", '"%{t:real}"')]
config.environment["PATH"] = os.pathsep.join(
    [str(build / "bin"), str(llvm_tools), config.environment["PATH"]]
)
