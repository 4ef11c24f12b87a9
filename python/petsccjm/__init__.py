"""The Chebyshev-Jacobi plugin for petsc4py.

Importing this module registers the KSP type "cjm", the PC types "cjm" and "cjmmg", and the Mat type "aijcjm". Like
importing PETSc, it initialises PETSc if nothing has, so call petsc4py.init(sys.argv) first if the command line holds
options.
"""
import ctypes
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

from petsc4py import PETSc

__all__ = ["Bounds", "get_bounds", "get_predicted_sweeps", "get_sor_weight"]

# CMake fills these in.
__version__ = "@PROJECT_VERSION@"
_LIBRARY = Path(__file__).resolve().parent / "@library_from_module@"
_BUILT_FOR = "@petsc_soname@"

_Source = Literal["auto", "vonneumann", "slepc", "adaptive", "user"]  # in the order of KSPCJMBoundsType


class Bounds(NamedTuple):
    """Bounds on the eigenvalues of the preconditioned matrix, and where they came from."""
    min: float
    max: float
    source: _Source


def _load() -> ctypes.PyDLL:
    try:
        library = ctypes.PyDLL(str(_LIBRARY))
    except OSError as error:
        raise ImportError(f"petsccjm cannot load its library, which was built for {_BUILT_FOR}: {error}") from error
    # Each looks the name up in the PETSc that it links.
    ours, hosts = (ctypes.cast(user.PetscInitialize, ctypes.c_void_p).value
                   for user in (library, ctypes.PyDLL(PETSc.__file__)))
    if ours != hosts or library.CJMInitializePackage() != 0:
        raise ImportError(f"petsccjm was built for {_BUILT_FOR}, which is not the PETSc of {PETSc.__file__}. "
                          "Rebuild petsccjm with PETSC_DIR set to that one.")
    return library


_library = _load()


def _get(function: str, ksp: PETSc.KSP, *types: Any) -> list[Any]:
    if not isinstance(ksp, PETSc.KSP):
        raise TypeError(f"expected a PETSc.KSP, not {type(ksp).__name__}")
    if not ksp.handle:
        raise ValueError("the KSP has not been created, or has been destroyed")
    if ksp.getType() != "cjm":
        raise ValueError(f"the KSP's type is {ksp.getType()!r}, not 'cjm'")
    results = [result_type() for result_type in types]
    if code := getattr(_library, function)(ctypes.c_void_p(ksp.handle), *map(ctypes.byref, results)):
        raise PETSc.Error(code)
    return [result.value for result in results]


def get_bounds(ksp: PETSc.KSP) -> Bounds:
    """The bounds in use, with any correction that a solve made. Before set-up they are 0, from "auto"."""
    low, high, source = _get("KSPCJMGetBounds", ksp, ctypes.c_double, ctypes.c_double, ctypes.c_int)
    return Bounds(low, high, get_args(_Source)[source])


def get_predicted_sweeps(ksp: PETSc.KSP) -> int:
    """The sweeps that the bounds predict: for the last solve, or before one for the relative tolerance."""
    index = ctypes.c_int64 if PETSc.IntType(0).itemsize == 8 else ctypes.c_int32
    return int(_get("KSPCJMGetPredictedSweeps", ksp, index)[0])


def get_sor_weight(ksp: PETSc.KSP) -> float:
    """The weight for SOR that the lower bound implies. Call it after set-up, or after a solve that learns the bound."""
    return float(_get("KSPCJMGetSORWeight", ksp, ctypes.c_double)[0])
