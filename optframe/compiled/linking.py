"""The code of a routine, left as it is until an entry links it in.

Numba would link and optimise anew at each level of calls, which takes time as the square of their depth.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary


class Unfinished(JITCodeLibrary):  # type: ignore[misc]
    """It holds one routine, and only a list of the libraries that this calls."""

    _shared_module: Any

    def finalize(self) -> None:
        if hasattr(self, "_reload_init"):  # What must run before cached code is loaded; numba 0.62 keeps it elsewhere.
            self._reload_init.update(*(library._reload_init for library in self._linking_libraries))
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _get_module_for_linking(self) -> Any:
        """This routine with all that it calls. Two such modules may overlap, so each function can be merged."""
        if self._shared_module is None:
            whole, callees = self._final_module.clone(), self._callees({})
            for library in callees:
                if isinstance(library, Unfinished):
                    whole.link_in(library._final_module, preserve=True)
            for library in callees:  # These come last, as the linker takes from them only what is called so far.
                if not isinstance(library, Unfinished):
                    whole.link_in(library._get_module_for_linking(), preserve=True)
            for function in whole.functions:
                if not function.is_declaration and function.linkage == Linkage.external:
                    function.linkage = Linkage.linkonce_odr
            self._shared_module = whole
        return self._shared_module

    def _callees(self, found: dict[Any, None]) -> dict[Any, None]:
        """Add the libraries that it needs, directly or not, to an ordered set."""
        for library in self._linking_libraries:
            if library not in found:
                found[library] = None
                if isinstance(library, Unfinished):
                    library._callees(found)
        return found
