"""How the kernel's functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import DTypeLike, NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

# Without Numba's runtime nothing can be allocated, and no time goes to counting references.
_OPTIONS = {"_nrt": False, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """For what runs once an event: a call would copy every array of the machine."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def called(function: Function) -> Function:
    """For what is rare, and would only make compiling slower if it were inlined."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """For what Python calls. It is kept on disk, if any folder for that is writable."""
    # Numba renews its cache when the function's own file changes, but not when a callee's does.
    function.__qualname__ += "_" + _source_digest()
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return cast(Function, numba.njit(**_OPTIONS)(function))
    _load_without_compiler(dispatcher)
    return cast(Function, dispatcher)


def _load_without_compiler(dispatcher: Any) -> None:
    """Before it reads its cache, Numba spends half a second importing all that it would need to compile.

    Code without its runtime needs none of that. If these internals change, the slow way is kept.
    """
    with suppress(AttributeError):
        stored = dispatcher._cache
        load, guarded = stored._load_overload, stored._guard_against_spurious_io_errors

        def load_overload(signature: Any, context: Any) -> Any:
            with guarded():
                return load(signature, context)

        stored.load_overload = load_overload


def frozen(values: NDArray[Any] | None, dtype: DTypeLike) -> NDArray[Any]:
    """An input of an entry, empty for None. Each difference in dtype or writability would compile it anew."""
    view = np.ascontiguousarray(() if values is None else values, dtype).view()
    view.flags.writeable = False
    return view


@cache
def _source_digest() -> str:
    """Of the compiled code, and of the modules whose constants are compiled in."""
    package = Path(__file__).parent
    constants = ("replay/engine/standstill.py", "replay/semantics/guards.py", "sessions/rows.py")
    files = [*sorted(package.glob("checking/kernel/**/*.py")), *(package / name for name in constants)]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]
