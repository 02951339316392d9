"""The β of d₊ = −g + β d, as plain functions of a step's inner products, each with its lemmas."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import attrs

from optframe.registry import BETAS

__all__ = ["Products", "cd", "dk", "dy", "fr", "hs", "hz", "ls", "prp", "prp_plus", "wyl"]

_Beta = TypeVar("_Beta", bound=Callable[..., float])

_TRUNCATION = 0.4  # η in β ≥ η g_oldᵀd / ‖d‖². Keeping β from falling far below zero gives convergence on nonconvex f.


@attrs.define(eq=False)
class Products:
    """Inner products of the new gradient g, the old one, their difference y, and the old direction d.

    `gg_old`, `gd_old`, `dy` and `dd` are never zero. Under a preconditioner all are taken in its metric.
    """

    gg: float = 0.0  # gᵀg
    gg_old: float = 0.0  # g_oldᵀg_old
    gy: float = 0.0  # gᵀy
    yy: float = 0.0  # yᵀy
    gd: float = 0.0  # gᵀd, which an exact search makes zero
    gd_old: float = 0.0  # g_oldᵀd
    dy: float = 0.0  # dᵀy
    dd: float = 0.0  # dᵀd
    t: float = 0.0  # the step was s = t d
    steps: int = 0  # the steps since the last restart
    n: int = 0  # the number of variables
    parabolic: int = 0  # how many of those steps, in a row up to this one, found f to be a parabola


def _states(lemmas: Callable[[Any], Iterable[object]]) -> Callable[[_Beta], _Beta]:
    """`guarantees.states`, put off: `lemmas` is given that module when they are asked for, so no solve imports it."""

    def guarantees() -> tuple[object, ...]:
        from optframe import guarantees as g

        return tuple(lemmas(g))

    def attach(beta: _Beta) -> _Beta:
        vars(beta)["guarantees"] = guarantees
        return beta

    return attach


def _under_strong_wolfe(g: Any, c: Callable[[float], float], below: float = math.inf, **words: str) -> object:
    """gᵀd ≤ −c(c₂) ‖g‖² under a strong Wolfe search whose curvature constant c₂ is less than `below`."""
    given = g.Meets(g.StrongCurvature, below)
    return g.SufficientDescent(lambda step: c(step.constant(g.StrongCurvature)), given=given, **words)


def _wyl_lemmas(g: Any) -> Iterator[object]:
    def after_a_short_step(step: Any) -> Any:
        return 1.0 - 2.0 * step.previous.ybound * step.previous.dnorm / step.previous.gg

    paper, short = "WYL paper", (g.Lipschitz(), g.Meets(g.ShortStep))
    carried_on = g.When("not a restart", lambda step: not step.restarted)
    yield g.NonnegativeBeta(source=paper)
    # Al-Baali's induction, as β is at most twice Fletcher and Reeves's.
    yield _under_strong_wolfe(g, lambda c2: (1 - 4 * c2) / (1 - 2 * c2), 1 / 4, where="c = (1 − 4c₂)/(1 − 2c₂)")
    yield g.SufficientDescent(
        after_a_short_step,
        given=(*short, carried_on, g.When("c > 0", lambda step: after_a_short_step(step).value > 0.0)),
        where="c = 1 − 2Lt‖d‖²/‖g‖² of the last step",
        source=f"{paper}, Lemma 1.2",
    )
    yield g.BoundedDirection(
        lambda step: 1.0 + 2.0 * step.constant(g.ShortStep) * step.previous.secant(step.lipschitz),
        given=short,
        where="c = 1 + L(1 − sufficient_descent)/L₀",
        source=f"{paper}, Lemma 2.1",
    )


@BETAS.register("wyl")
@_states(_wyl_lemmas)
def wyl(p: Products) -> float:
    """Wei, Yao and Liu: β = gᵀ(g − (‖g‖/‖g_old‖) g_old) / ‖g_old‖², which is never negative."""
    return max(p.gg - math.sqrt(p.gg / p.gg_old) * (p.gg - p.gy), 0.0) / p.gg_old


def _fr_lemmas(g: Any) -> Iterator[object]:
    where = "c = (1 − 2c₂)/(1 − c₂)"
    yield _under_strong_wolfe(g, lambda c2: (1 - 2 * c2) / (1 - c2), 1 / 2, where=where, source="Al-Baali")


@BETAS.register("fr")
@_states(_fr_lemmas)
def fr(p: Products) -> float:
    """Fletcher and Reeves: β = ‖g‖² / ‖g_old‖²."""
    return p.gg / p.gg_old


@BETAS.register("prp")
def prp(p: Products) -> float:
    """Polak, Ribière and Polyak: β = gᵀy / ‖g_old‖²."""
    return p.gy / p.gg_old


@BETAS.register("prp-plus")
def prp_plus(p: Products) -> float:
    """PR+, of Gilbert and Nocedal: β = max(gᵀy, 0) / ‖g_old‖²."""
    return max(p.gy, 0.0) / p.gg_old


@BETAS.register("hs")
def hs(p: Products) -> float:
    """Hestenes and Stiefel: β = gᵀy / dᵀy."""
    return p.gy / p.dy


@BETAS.register("ls")
def ls(p: Products) -> float:
    """Liu and Storey: β = −gᵀy / g_oldᵀd."""
    return -p.gy / p.gd_old


@BETAS.register("dy")
@_states(lambda g: [g.Descent(given=g.Meets(g.Curvature), source="Dai and Yuan")])
def dy(p: Products) -> float:
    """Dai and Yuan: β = ‖g‖² / dᵀy."""
    return p.gg / p.dy


@BETAS.register("cd")
@_states(lambda g: [_under_strong_wolfe(g, lambda c2: 1 - c2, where="c = 1 − c₂", source="Fletcher")])
def cd(p: Products) -> float:
    """Fletcher's conjugate descent: β = −‖g‖² / g_oldᵀd."""
    return -p.gg / p.gd_old


@BETAS.register("hz")
@_states(lambda g: [g.SufficientDescent(7 / 8, where="c = 7/8", source="Hager and Zhang")])
def hz(p: Products) -> float:
    """Hager and Zhang: β = (gᵀy − 2 ‖y‖² gᵀd / dᵀy) / dᵀy, and no less than 0.4 g_oldᵀd / ‖d‖²."""
    return max((p.gy - 2.0 * p.yy * (p.gd / p.dy)) / p.dy, _TRUNCATION * p.gd_old / p.dd)


@BETAS.register("dk")
@_states(lambda g: [g.SufficientDescent(3 / 4, where="c = 3/4", source="Dai and Kou")])
def dk(p: Products) -> float:
    """Dai and Kou: β = (gᵀy − ‖y‖² gᵀd / dᵀy) / dᵀy, here with the lower bound of `hz`."""
    return max((p.gy - p.yy * (p.gd / p.dy)) / p.dy, _TRUNCATION * p.gd_old / p.dd)
