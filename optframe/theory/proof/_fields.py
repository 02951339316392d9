"""Each member of `Point`, `Line` and `Hessian` is, to a proof, an unknown, a refusal or a printed assumption."""

from enum import Enum, auto

from optframe.contracts import Hessian, Line, Point


class Treated(Enum):
    """How a member is treated of which nothing is assumed."""

    UNKNOWN = auto()  # It has any value that its contract allows.
    REFUSED = auto()  # Code that uses it cannot be followed.


NO_BOUNDS = "there are no bounds, so `clipped` is false and `jac` is g"
REFERENCE = "the reference R is at least f, unless the code of a memory policy says otherwise"
MATRIX = "where `by_products` is false, the Hessian is a matrix and not a LinearOperator"

_UNKNOWN, _REFUSED = Treated.UNKNOWN, Treated.REFUSED
FIELDS: dict[type, dict[str, Treated | str]] = {
    Point: {
        **dict.fromkeys(("x", "g", "f", "gg", "gmax", "oracle", "hessian", "saddle", "by_products"), _UNKNOWN),
        **dict.fromkeys(("t", "slope", "df", "ss", "sy", "yy", "gy", "trials"), _UNKNOWN),
        **dict.fromkeys(("clipped", "jac"), NO_BOUNDS),
    },
    Line: {
        **dict.fromkeys(("point", "value0", "slope0", "dd", "first", "scaled", "end", "trials", "value"), _UNKNOWN),
        **dict.fromkeys(("probe", "slope", "predicted", "decreases", "shorten", "within", "length"), _UNKNOWN),
        **dict.fromkeys(("look_ahead", "precision", "radius", "own_step"), _UNKNOWN),
        "reference": REFERENCE,
        "refuse": _REFUSED,
    },
    Hessian: {"times": _UNKNOWN, "solve": MATRIX, "extent": _REFUSED, "spectrum": _REFUSED},
}

STANDING = (
    "arithmetic is exact, and a float stands for the short decimal or the simple fraction that it rounds",
    "f and its derivatives are finite and exact, and g is not zero at an iterate that the run goes on from",
    *dict.fromkeys(words for members in FIELDS.values() for words in members.values() if isinstance(words, str)),
    "each step has 0 < t ≤ path.end",
    "a direction reads nothing that its look_ahead, lend_curvature or inverse_hessian has left in its state",
)
