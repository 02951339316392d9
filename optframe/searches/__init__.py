"""How far to go."""

from optframe.searches.armijo import Armijo, InterpolatingArmijo
from optframe.searches.first_trials import PathStep, ScaleFree
from optframe.searches.fixed import Fixed
from optframe.searches.goldstein import Goldstein
from optframe.searches.lipschitz import LipschitzBounded
from optframe.searches.strong_wolfe import ApproximateWolfe, StrongWolfe
from optframe.searches.trust_region import TrustRegion
from optframe.searches.wolfe import Wolfe

__all__ = [
    "ApproximateWolfe",
    "Armijo",
    "Fixed",
    "Goldstein",
    "InterpolatingArmijo",
    "LipschitzBounded",
    "PathStep",
    "ScaleFree",
    "StrongWolfe",
    "TrustRegion",
    "Wolfe",
]
