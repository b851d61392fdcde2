"""Numba's compiler, with LLVM at work only once for each kernel.

By itself Numba optimises every routine, makes machine code of it, and optimises it again within
each caller. But Python calls no routine, so that is wasted. Here a routine stays unoptimised text
until it is linked into a kernel.

This leans on private parts of Numba. If one of them has gone, the usual compiler is used.
"""

from typing import Any

from numba.core import codegen, compiler, types
from numba.core.datamodel import default_manager, models

_PRIVATE_METHODS = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")
#: How the name of the function begins that unpacks Python's arguments for a kernel.
_WRAPPER = "_ZN7cpython"


class _KernelLibrary(codegen.JITCodeLibrary):
    """It is optimised as a whole, and not function by function before that."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        """The wrapper is long, and only calls Python's own functions. So it is left as it is."""
        passes = self._codegen._module_pass_manager()  # noqa: SLF001
        if not isinstance(passes, tuple):  # before Numba 0.62
            super()._optimize_final_module()
            return
        for function in self._final_module.functions:
            if function.name.startswith(_WRAPPER) and not function.is_declaration:
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        manager, builder = passes
        manager.run(self._final_module, builder)


class _RoutineLibrary(_KernelLibrary):
    """It is only ever linked into others."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(super().codegen)


class _WithoutMachineCode:
    """Numba's code generator, for a library that has no address at which to note anything."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, *_: Any) -> None:
        pass


class _KernelCompiler(compiler.Compiler):
    LIBRARY: type = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        self.state.library = self.LIBRARY(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _RoutineCompiler(_KernelCompiler):
    LIBRARY = _RoutineLibrary


class _WholeTuple(models.TupleModel):
    """It is one argument. Numba would take it apart into hundreds of numbers, for every call."""

    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _: Any, value: Any) -> Any:
        return value

    def from_argument(self, _: Any, value: Any) -> Any:
        return value


def _model_of_named_tuple(manager: Any, kind: Any) -> Any:
    """Those of the user's own compiled code stay as they are."""
    is_ours = kind.instance_class.__module__.startswith("flowshop.")
    return (_WholeTuple if is_ours else models.TupleModel)(manager, kind)


default_manager.register(types.NamedTuple, _model_of_named_tuple)


def pipeline_options() -> tuple[dict[str, Any], dict[str, Any]]:
    """Numba's options for a kernel, and for a routine."""
    if not all(hasattr(codegen.JITCodeLibrary, name) for name in _PRIVATE_METHODS):
        return {}, {}
    return {"pipeline_class": _KernelCompiler}, {"pipeline_class": _RoutineCompiler}
