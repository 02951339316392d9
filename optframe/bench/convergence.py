"""Pictures of a single solve."""

import math
import os
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from optframe._support.naming import printable
from optframe.bench.figures import COLOURS, figure

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GRID_POINTS = 120  # along each axis: smooth contours, for 14,400 calls of f
_NEAR_ZERO = 1e-8  # f heads for zero if it falls to this share of its start, or of 1
_MARKED_BELOW = 40  # With more iterates, their dots would merge into a thick line.
_MARGIN = 0.15  # of the iterates' extent, on each side, so that the contours around them show
_TITLE_WIDTH = 90  # characters that fit above two panels
_BENEATH_LINES = 1.9  # matplotlib draws lines at 2, and the grid at 1.5
_LEVELS = np.linspace(0.07, 0.98, 13) ** 2  # quantiles of f, which fill the picture at any scale and crowd into valleys


def plot_solve(
    result: Any, path: str | os.PathLike[str], fun: Callable[..., Any] | None = None, *, name: str = ""
) -> None:
    """Draw a traced solve into `path` (PDF, PNG or SVG): f, and the largest entry of the gradient.

    A nonmonotone method's reference value is drawn with f. `name` is the problem's name, for the title.
    With two variables, `trace="x"` and `fun` (which returns f, or f and g), a third panel shows the
    iterates on the contours of f.
    """
    trace = result.trace
    if trace is None:
        raise ValueError("this result has no trace to plot: solve with trace=True")
    points = getattr(trace, "x", None)
    planar = fun is not None and points is not None and points.shape[1] == 2
    with figure(9.6 if planar else 6.5, 3.1) as canvas:
        panels = canvas.subplots(1, 3 if planar else 2)
        _draw_values(panels[0], trace.fun, trace.reference)
        _draw_gradient(panels[1], trace.gradient_norm)
        if planar and fun is not None:
            _draw_iterates(panels[2], trace.x, fun)
        panels[0].sharex(panels[1])  # The best value has no place on a log scale, and may be the last.
        for panel in panels[:2]:
            panel.set_xlabel("iteration $k$")
            panel.locator_params(axis="x", integer=True, nbins=6)
            panel.grid()
        title = f"{printable(name)}, n = {result.x.size}: {result.method}" if name else str(result.method)
        canvas.suptitle(textwrap.fill(title, _TITLE_WIDTH), parse_math=False, fontsize=11)
        canvas.savefig(path)


def _draw_values(axes: "Axes", values: NDArray[np.float64], reference: NDArray[np.float64]) -> None:
    # On a log scale f itself is readable only if it heads for zero; otherwise show the gap to the best.
    best, monotone = values.min(), np.array_equal(values, reference, equal_nan=True)
    floor = 0.0 if 0 <= best <= _NEAR_ZERO * min(1.0, values[0]) else best
    if not np.any(values > floor):
        floor = 0.0
    else:
        axes.set_yscale("log")
        values, reference = (np.where(v > floor, v - floor, np.nan) for v in (values, reference))
    less = r" - f_\mathrm{best}" if floor else ""
    marker = "." if len(values) < _MARKED_BELOW else ""
    axes.plot(values, color=COLOURS[0], label=f"value $f(x_k){less}$", marker=marker)
    axes.set_ylabel(f"$f{less}$")
    if floor:
        axes.set_title(rf"$f_\mathrm{{best}}$ = {floor:.8g}, the lowest value reached".replace("= -", "= −"))
    if not monotone:  # There the reference is f itself.
        style: dict[str, Any] = {"linestyle": "--", "drawstyle": "steps-post", "zorder": _BENEATH_LINES}
        axes.plot(reference, color=COLOURS[1], label=f"reference $R_k{less}$", **style)
        axes.legend()


def _draw_gradient(axes: "Axes", norms: NDArray[np.float64]) -> None:
    if np.any(norms > 0):
        axes.set_yscale("log")
    axes.plot(norms, color=COLOURS[0], marker="." if len(norms) < _MARKED_BELOW else "")
    axes.set_ylabel(r"gradient norm $\|g\|_\infty = \max|g_i|$")


def _draw_iterates(axes: "Axes", points: NDArray[np.float64], fun: Callable[..., Any]) -> None:
    low, high = points.min(axis=0), points.max(axis=0)
    margin = _MARGIN * np.where(high > low, high - low, np.maximum(1.0, np.abs(high)))
    xs, ys = np.linspace(low - margin, high + margin, _GRID_POINTS).T
    with np.errstate(all="ignore"):
        heights = np.ma.masked_invalid([[_height(fun, x, y) for x in xs] for y in ys])
    if heights.count():
        levels = np.unique(np.quantile(heights.compressed(), _LEVELS))
        axes.contour(xs, ys, heights, levels=levels, colors="0.7", linewidths=0.5, linestyles="solid")
    axes.plot(*points.T, color=COLOURS[0], marker=".", markersize=3.5, linewidth=0.8)
    axes.plot(*points[0], "o", color="black", markerfacecolor="white", label="start")
    axes.plot(*points[-1], "*", color=COLOURS[1], markersize=10, label="end")
    axes.set(xlabel="$x_1$", ylabel="$x_2$")
    axes.legend(frameon=True, edgecolor="none", handletextpad=0.2)


def _height(fun: Callable[..., Any], x: float, y: float) -> float:
    try:
        value = fun(np.array([x, y]))
    except (ArithmeticError, ValueError):  # the picture may reach outside the domain of f
        return math.nan
    return float(np.asarray(value[0] if isinstance(value, tuple | list) else value).item())
