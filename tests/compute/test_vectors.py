"""The hot loops get vector code on processors other than this one."""

import pkgutil
import re

import numba
import pytest
from llvmlite import binding

from liets.jit import ahead, compiler, intrinsics

TARGETS = {"NEON": ("aarch64-unknown-linux-gnu", "neoverse-n1"), "AVX2": ("x86_64-unknown-linux-gnu", "haswell")}
# For each kernel, instructions that only vector code has.
EXPECTED = {
    "liets.generation.neighbours:_grow_counted": {
        "NEON": [r"uqsub\s+v\d+\.8h", r"eor\s+v\d+\.16b", r"ushl\s+v\d+\.4s"],
        "AVX2": [r"vpsubusw.*ymm", r"vpxor.*ymm", r"vpsrlvd.*ymm"],
    },
    "liets.properties.permeability.stokes.sweeps:forwards": {
        "NEON": [r"fadd\s+v\d+\.4s", r"fdiv\s+v\d+\.4s"],
        "AVX2": ["vaddps", "vdivps"],
    },
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_hot_kernel_is_vector_code_for_neon_and_avx2(name, monkeypatch):
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    monkeypatch.setattr(intrinsics, "_has_masks", lambda: False)
    kinds = next(kinds for listed in ahead._lists().values() for kernel, kinds in listed if kernel == name)
    compiled = numba.njit(compiler._resolved(pkgutil.resolve_name(name).function, bare=True), **compiler.BARE)
    compiled.compile(signature := tuple(map(numba.typeof, ahead.example(kinds))))
    portable = re.sub(r"(?m)^target .*$", "", compiled.inspect_llvm(signature))
    for target, (triple, cpu) in TARGETS.items():
        machine, module = (
            binding.Target.from_triple(triple).create_target_machine(cpu),
            binding.parse_assembly(portable),
        )
        module.triple, module.data_layout = triple, str(machine.target_data)
        code = machine.emit_assembly(module)
        assert [pattern for pattern in EXPECTED[name][target] if not re.search(pattern, code)] == [], target
