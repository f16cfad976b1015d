"""Optimise a kernel and its routines once, as one piece.

Left to itself, numba optimises each routine and turns it into machine code, and then does both
again inside every caller. That takes a third of the time. A kernel also calls whichever copy of a
routine was loaded first, and the copies can round differently.

This uses private names of numba. If one is missing, numba compiles in its own way.
"""

from contextlib import suppress
from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_OVERRIDDEN = ("_optimize_functions", "_optimize_final_module", "_finalize_final_module")
_USED = ("_final_module", "_finalized", "_get_module_for_linking", "_linking_libraries")


class _RoutineLibrary(JITCodeLibrary):
    """Keeps its code as it was lowered, for kernels to link, and makes no machine code."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.called: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        """Only note what the routine calls, so that a kernel can link each library once."""
        self.called.append(library)

    def _get_module_for_linking(self) -> Any:
        """The routine with all that it calls, for a function that numba compiles in its own way."""
        module = self.own_module.clone()
        _link_into(module, self.called)
        for function in module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "linkonce_odr"
        return module

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self.own_module = super()._get_module_for_linking()
        # Numba writes to each function's environment variable, so those must exist.
        stub = ir.Module(self.name)
        stub.triple, stub.data_layout = self._final_module.triple, self._final_module.data_layout
        for variable in self._final_module.global_variables:
            if variable.linkage == binding.Linkage.common:
                copy = ir.GlobalVariable(stub, ir.IntType(8).as_pointer(), variable.name)
                copy.linkage, copy.initializer = "common", copy.value_type(None)
        self._final_module: Any = binding.parse_assembly(str(stub))
        super()._finalize_final_module()


def _link_into(module: Any, libraries: list[Any]) -> None:
    """Link each library before those that it calls, since linking drops what nothing calls yet."""
    callers_last: dict[Any, None] = {}

    def visit(library: Any) -> None:
        if library not in callers_last:
            for called in getattr(library, "called", ()):
                visit(called)
            callers_last[library] = None

    for library in libraries:
        visit(library)
    for library in reversed(callers_last):
        is_ours = isinstance(library, _RoutineLibrary)
        code = library.own_module if is_ours else library._get_module_for_linking()
        module.link_in(code, preserve=True)


class _KernelLibrary(JITCodeLibrary):
    """Calls only its own copies of the routines."""

    def finalize(self) -> None:
        _link_into(self._final_module, self._linking_libraries)
        self._linking_libraries: list[Any] = []
        super().finalize()

    def _optimize(self) -> None:
        super()._optimize_final_module()

    def _optimize_final_module(self) -> None:
        self._optimize()
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = "internal"


class _LanesKernelLibrary(_KernelLibrary):
    """Neither unrolls nor vectorises loops. On `Lanes` that would only double the time."""

    def _optimize(self) -> None:
        try:
            options = binding.create_pipeline_tuning_options(speed_level=2)
            options.loop_unrolling = options.loop_interleaving = False
            options.loop_vectorization = options.slp_vectorization = False
            builder = binding.create_pass_builder(self._codegen._tm, options)
            passes = builder.getModulePassManager()
            passes.add_refprune_pass()
        except (AttributeError, TypeError):
            super()._optimize()
        else:
            passes.run(self._final_module, builder)


def _compiler_with(library_class: Any) -> Any:
    class Pipeline(Compiler):
        def compile_extra(self, function: Any) -> Any:
            with suppress(AttributeError, TypeError):
                library = library_class(self.state.targetctx.codegen(), function.__qualname__)
                known = all(hasattr(JITCodeLibrary, name) for name in _OVERRIDDEN)
                if known and all(hasattr(library, name) for name in _USED):
                    library.enable_object_caching()
                    self.state.library = library
            return super().compile_extra(function)

    return Pipeline


FOR_ROUTINES = _compiler_with(_RoutineLibrary)
FOR_KERNELS = _compiler_with(_KernelLibrary)
FOR_LANES_KERNELS = _compiler_with(_LanesKernelLibrary)
