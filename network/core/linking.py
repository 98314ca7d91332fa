"""Optimising an entry point together with all of its kernels, once.

Numba optimises each function and makes its machine code, and then does both again within every
caller. An engine of small functions is thus compiled many times over, and they stay separate calls.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite import binding

from .code_store import internal

_Compiler: Any = internal("core.compiler", "Compiler")
_Library: Any = internal("core.codegen", "JITCodeLibrary")
for _step in ("_optimize_final_module", "_finalize_final_module"):
    internal("core.codegen", f"JITCodeLibrary.{_step}")


class _Fragment(_Library):
    """A kernel's code, which never runs by itself."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """With no machine code, there is nowhere to note the function's Python globals."""
        return self._codegen if not self._finalized else SimpleNamespace(set_env=lambda *_: None)


class _Program(_Library):
    """An entry point's code."""

    def _optimize_final_module(self) -> None:
        # LLVM inlines and reshapes a function freely only if it knows all of the callers.
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        super()._optimize_final_module()


def _compiler_into(library: type) -> type:
    class Compiler(_Compiler):
        def compile_extra(self, function: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return Compiler


KernelCompiler, EntryPointCompiler = _compiler_into(_Fragment), _compiler_into(_Program)
