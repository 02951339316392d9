"""SciPy's names for methods and options, and what they are here."""

from optframe._support.naming import canonical

METHODS = {"l-bfgs-b": "lbfgs", "l-bfgs": "lbfgs"}  # SciPy's other names are those of our presets.
OPTIONS = {"maxfun": "maxfev", "finite_diff_rel_step": "eps"}
PARAMETERS = {"maxcor": "pairs", "c1": "sufficient_decrease", "c2": "curvature", "hess_inv0": "preconditioner"}

_NO_DERIVATIVES = "For a smooth function leave `method` out: without `jac`, the gradient comes from differences"
_INSTEAD = {
    **dict.fromkeys(("nelder-mead", "powell", "cobyla", "cobyqa"), _NO_DERIVATIVES),
    **dict.fromkeys(("tnc", "trust-ncg", "trust-krylov"), "The nearest is 'newton-cg'"),
    **dict.fromkeys(("dogleg", "trust-exact"), "The nearest is 'newton'"),
    **dict.fromkeys(("slsqp", "trust-constr"), "For a problem without constraints, leave `method` out"),
}


def advice_on(method: str) -> str | None:
    """What to use instead, if this is one of SciPy's methods that we lack."""
    instead = _INSTEAD.get(canonical(method))
    return instead and f"{method!r} is a method of SciPy's that optframe does not have. {instead}."
