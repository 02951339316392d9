"""What each paper ran. What a paper leaves unsaid is said here, and none of it is chosen to match a table."""

from collections.abc import Callable

import attrs

import optframe as of
from optframe.contracts import Stop
from optframe.criteria import GradientNorm, Iterations, TargetValue, Window
from optframe.directions import ConjugateGradient, NewtonSpectral, betas, restarts
from optframe.registry import SPECTRAL_STEPS

_ITERATION_LIMIT = 10_000  # where a paper states none; each study's description says so


@attrs.frozen
class Study:
    """One paper's experiment.

    Attributes:
        solvers: By the paper's names. The first is the paper's own method, as published.
        test: Of convergence, by the name of the problem.
        limits: On the iterations, by method, where that is not 10,000.
        tables: For each title, the measure and the methods to show.
        claims: Pairs of methods, of which the paper finds the first the better.
        variants: The paper's own method under other settings, which the practical preset does not have.
    """

    description: str
    solvers: dict[str, of.Solver]
    test: Callable[[str], Stop]
    tables: dict[str, tuple[str, list[str]]]
    claims: list[tuple[str, str]]
    limits: dict[str, int] = attrs.field(factory=dict)
    variants: tuple[str, ...] = ()

    def stop(self, method: str, problem: str) -> Stop:
        return self.test(problem) | Iterations(self.limits.get(method, _ITERATION_LIMIT))


def gradient_path(published: of.Solver) -> Study:
    both = ["NMG", "GBB"]
    return Study(
        "The nonmonotone gradient-path method (NMG) against Raydan's GBB. The paper gives no tolerance and no "
        "limit; we stop at ‖g‖ ≤ 1e-4, which its values on Powell's function suggest, or after 10,000 iterations.",
        {"NMG": published, "GBB": of.get_solver("gbb-published")},
        lambda _: GradientNorm(1e-4, euclidean=True),
        {"iterations": ("iterations", both), "final f": ("f", both)},
        [("NMG", "GBB")],
    )


def newton_spectral(published: of.Solver) -> Study:
    windows = {f"M={m}": published.replace(memory=Window(m)) for m in (10, 5, 2, 1)}
    bfgs = of.get_solver("bfgs-armijo")
    rivals = {"BFGS": bfgs, "CG": bfgs.replace(direction=ConjugateGradient(betas.fr, restarts.Never()))}
    long = NewtonSpectral(adaptive=False, step=SPECTRAL_STEPS.find("long"))
    variants = windows | {"long λ": published.replace(direction=long)}
    compared = ["M=10", *rivals]
    return Study(
        "The Newton–spectral method (M=10) against BFGS, conjugate gradients and shorter windows, until "
        "‖g‖ ≤ 1e-8. The paper describes neither comparator; we take plain BFGS and Fletcher–Reeves, under "
        "its Armijo rule. The limit is 500 iterations for its method, and 5,000 for those two. Of its two "
        "spectral steps it does not say which it ran; we take the short one, and show the long one too.",
        variants | rivals,
        lambda _: GradientNorm(1e-8, euclidean=True),
        {
            "iterations": ("iterations", compared),
            "step reductions": ("reductions", compared),
            "final f": ("f", compared),
            "iterations of variants": ("iterations", list(variants)),
        },
        [("M=10", other) for other in (*rivals, "M=5", "M=2", "M=1")],
        dict.fromkeys(variants, 500) | dict.fromkeys(rivals, 5000),
        variants=tuple(variants),
    )


def memory_gradient(published: of.Solver) -> Study:
    rivals = {"FR": "fr-wolfe", "PRP": "prp-wolfe", "LS": "ls-wolfe", "SM": "steepest-wolfe"}
    solvers = {"NA": published} | {name: of.get_solver(preset) for name, preset in rivals.items()}
    accuracy = {"mg1": 1e-6, "mg2": 1e-6, "mg3": 1e-7, "mg4": 1e-7, "mg5": 1e-8}
    return Study(
        "The memory-gradient method (NA) against three conjugate-gradient methods and steepest descent (SM), "
        "until f is within 1e-6 to 1e-8 of its minimum. The paper does not say how it finds a Wolfe step; we "
        "start from 1, and stop after 10,000 iterations.",
        solvers,
        lambda problem: TargetValue(0.0, accuracy[problem]),
        {"iterations": ("iterations", list(solvers))},
        [("NA", other) for other in rivals],
    )


def wyl(published: of.Solver) -> Study:
    solvers = {
        "N-WYL2": published,
        "N-WYL1": of.get_solver("wyl-published + lipschitz(estimate=norms)"),
        "WYL": of.get_solver("wyl-armijo"),
    }
    return Study(
        "WYL conjugate gradients under the Lipschitz-bounded search, with estimate 7 (N-WYL2) or 6 (N-WYL1), "
        "against nonmonotone Armijo (WYL), until ‖g‖ ≤ 1e-5. The paper does not name its 20 problems, so we "
        "test its claims on Moré, Garbow and Hillstrom's, with a limit of 10,000 iterations.",
        solvers,
        lambda _: GradientNorm(1e-5, euclidean=True),
        {"iterations": ("iterations", list(solvers)), "evaluations": ("evaluations", list(solvers))},
        [("N-WYL2", "N-WYL1"), ("N-WYL2", "WYL"), ("N-WYL1", "WYL")],
        variants=("N-WYL1",),
    )


STUDIES = {
    "gradient-path": gradient_path,
    "newton-spectral": newton_spectral,
    "memory-gradient": memory_gradient,
    "wyl": wyl,
}
