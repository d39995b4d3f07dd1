"""Compiling a function that only kernels call, without the work that only Python's calls need.

numba optimises such a function and makes its machine code, and then does both again in every
caller. It also compiles it anew for each constant that it is called with. Leaving that out takes
numba's private classes, so a version of numba without them compiles in its own, slower way.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import codegen, compiler, types

_CONFIG: Any = numba.config
_LIBRARY: Any = getattr(codegen, "JITCodeLibrary", object)
_PRIVATE = ("_optimize_final_module", "_finalize_specific", "_get_module_for_linking")


def compile_callee(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """A function that kernels can call, and Python cannot."""
    options = options | {"no_cpython_wrapper": True}
    if _CONFIG.DISABLE_JIT or not all(hasattr(_LIBRARY, name) for name in _PRIVATE):
        return numba.njit(**options)(function)
    callee: Any = numba.njit(**options, pipeline_class=_Compiler)(function)
    template = callee.get_call_template
    callee.get_call_template = lambda given, named: template([*map(types.unliteral, given)], named)
    return callee


class _Compiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), self.state.func_id.func_name)
        return super().define_pipelines()  # type: ignore[no-untyped-call]


class _Library(_LIBRARY):  # type: ignore[misc]
    """LLVM code that is only ever linked into its callers."""

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_specific(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # The callers' copy keeps the functions' bodies.
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_specific()
