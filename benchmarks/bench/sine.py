"""Poisson's equation by SciPy's sine transforms: the cost that no solver for general coefficients will undercut."""
import math
import statistics
import time
from typing import Any

from cases import Problem, Result

METHOD = "sine"


def solve(b: Any) -> Any:
    import numpy
    from scipy import fft

    unknowns = len(b)
    along_an_axis = 4 * numpy.sin(numpy.pi / 2 * numpy.arange(1, unknowns + 1) / (unknowns + 1)) ** 2
    modes = fft.dstn(b, type=1)
    modes /= sum(numpy.ix_(*[along_an_axis] * b.ndim))
    return fft.idstn(modes, type=1, overwrite_x=True)


def measure(problem: Problem, repeats: int) -> Result:
    try:
        import numpy
        from scipy import ndimage
    except ImportError:
        return Result(METHOD, "skipped", note="it needs SciPy")
    solve(numpy.ones((2, 2)))  # loads the transforms
    b = numpy.random.default_rng(0).random([points - 2 for points in problem.shape])
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        x = solve(b)
        times.append(time.perf_counter() - start)
    residual = float(numpy.linalg.norm(b + ndimage.laplace(x, mode="constant")) / numpy.linalg.norm(b))
    seconds = statistics.median(times)
    return Result(METHOD, "ok" if residual < 1e-8 else "failed", problem.size, seconds=seconds, residual=residual,
                  uncertainty=(max(times) - min(times)) / 2 / seconds if repeats > 1 else math.nan, runs=repeats)
