"""A user's solvers. The folder beside this file holds a digest of its bytes, so it must stay as it is."""

import attrs

import optframe as of
from optframe.criteria import GradientNorm
from optframe.directions import LBFGS, ConjugateGradient
from optframe.searches import Armijo


@attrs.frozen
class Careful(Armijo):
    note: float = 0.25


def beta(*arguments):
    return of.directions.betas.prp(*arguments)


own_part = of.Solver(LBFGS(pairs=3), Careful())
own_beta = of.Solver(ConjugateGradient(beta))
own_stop = of.Solver(LBFGS(pairs=4), stop=GradientNorm(1e-3))
