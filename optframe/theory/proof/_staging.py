"""The real code, run on a model of a branch. The model stands in for the engine, the search and f."""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np

from optframe.contracts import Direction, Hessian, Memory, Point, State, Vector
from optframe.guarantees import Iteration, Rounded
from optframe.guarantees._evidence import Facts, Sample
from optframe.paths import Ray
from optframe.theory.proof._branches import Branch
from optframe.theory.proof._excerpt import Excerpt, Left, Observation, Record
from optframe.theory.proof._lemma import Lemma
from optframe.theory.proof._models import Specimen, Unreachable
from optframe.theory.proof._objective import real_hessian
from optframe.theory.proof._subjects import Variant
from optframe.theory.proof._valuation import TOLERANCE
from optframe.theory.runs._snapshot import copied

_RAY = State(path=Ray(np.zeros(0)))  # It shows which of a ray's numbers are floats.


@attrs.frozen
class _Matrix:
    """The `Oracle` of one point."""

    matrix: Vector
    by_products: bool = False

    def hessian(self, x: Vector, g: Vector) -> Hessian:
        return real_hessian(self.matrix, self.by_products)


@attrs.define
class Stage:
    """It takes from the branch's observations only what the engine would supply. The parts work out the rest."""

    lemma: Lemma
    branch: Branch
    specimen: Specimen
    _seen: list[Observation] = attrs.field(init=False)

    def excerpt(self) -> Excerpt:
        self._seen = [event for events in self.branch.trail for event in events if isinstance(event, Observation)]
        try:
            subject = self.lemma.variant.at({name: self._get(name, like=0.0) for name in self.lemma.variant.domains})
        except ValueError:  # The model's parameters do not survive their conversion to floats.
            raise Unreachable from None
        records: list[Record] = []
        while self._has("asked", len(records)):
            records.append(self._record(Variant(subject), records))
            if records[-1].arrival is None:
                break
        return Excerpt(subject, tuple(records), self._get("target"))

    def _has(self, name: str, position: int = 0) -> bool:
        return any(seen[:2] == (name, position) for seen in self._seen)

    def _get(self, name: str, position: int = 0, like: Any = None) -> Any:
        value = next((seen.value for seen in self._seen if seen[:2] == (name, position)), None)
        return self.specimen.real(value, like)

    def _point(self, name: str, position: int) -> Point:
        fields = self._get(name, position)
        fields |= {key: float(value) for key, value in fields.items() if type(value) is int and key != "trials"}
        return Point(oracle=_Matrix(self._hessian(position + (name == "next")), fields["by_products"]), **fields)

    def _hessian(self, position: int) -> Vector:
        """A symmetric matrix with the branch's products. Its other eigenvalue makes a solve fail, or is σ."""
        n, real, low, high = self.specimen.n, self.specimen.real, self._get("m"), self._get("L")
        pairs = [(real(seen.given[0]), real(seen.value)) for seen in self._seen if seen[:2] == ("B v", position)]
        solves = [seen for seen in self._seen if seen[:2] == ("solved", position)]
        if not (pairs or solves or self._has("σ", position)):
            return np.zeros((n, n))
        failed = [-real(seen.given[1]) for seen in solves if not seen.value]
        least = [self._get("σ", position, 0.0)] * self._has("σ", position)
        elsewhere = next(iter(failed + least), high or max(low or 0.0, 1.0))
        vectors, images = (np.array([pair[side] for pair in pairs]).reshape(-1, n).T for side in (0, 1))
        inverse = np.linalg.pinv(vectors)
        half, across = images @ inverse, np.eye(n) - vectors @ inverse
        matrix = half + half.T @ across + elsewhere * across
        values = np.linalg.eigvalsh(matrix := 0.5 * (matrix + matrix.T))
        slack = TOLERANCE * abs(values).max()
        low = low if low is not None else -(high or np.inf)
        if values[0] < low - slack or values[-1] > (high or np.inf) + slack:
            raise Unreachable
        return matrix  # type: ignore[no-any-return]

    def _left(self, role: str, position: int, like: Any) -> Left | None:
        if not self._has(f"{role} before", position):
            return None
        point = Point(oracle=_Matrix(np.zeros(0)), **self._get(f"{role}'s last point", position))
        return Left(self._get(f"{role} before", position, like), point)

    def _record(self, real: Variant, earlier: list[Record]) -> Record:
        k, last = len(earlier), earlier[-1] if earlier else None
        point = last.arrival if last and last.arrival else self._point("point", k)
        memory_left, memory_state, references = self._memory(real.part(Memory), k, point, last)
        asked, direction = self._get("asked", k), real.part(Direction) if self.lemma.direction else None
        fresh = direction and direction.start(point.x.size)
        left = self._left("direction", k, fresh) or (Left(last.step.state, last.step.origin) if last else None)
        handed = copied(point)
        state: Any
        if direction and asked:
            state = copied(left.state) if left else fresh
            getattr(direction, asked)(state, point, *([copied(left.point)] if left and asked == "propose" else []))
        else:
            state = self._get("state", k, fresh) if direction else self.specimen.real(self.branch.stand_ins[k], _RAY)
        sample = _sample(point)
        step = Iteration(
            number=self._get("number", k),
            restarted=asked != "propose" if asked else bool(self._get("restarted", k)),
            point=sample,
            first_reference=_inexact(references[0]),
            reference=_inexact(references[1]),
            values=[*(record.step.point.f for record in earlier), sample.f],
            facts=self._facts(point),
            path=state.path,
            origin=handed,
            state=state,
            declared=self.lemma.real_conditions(real.subject, lambda name: self._get(name, like=0.0)),
            earlier=last.step if last else None,
            asked=asked or "",
            memory_state=memory_state,
        )
        slope = state.path.slope
        step.downhill = bool(
            slope < 0.0 or (slope == 0.0 and state.path.predicted(min(state.path.first, state.path.end)) < 0)
        )
        return Record(step, left, memory_left, self._step(step, k))

    def _facts(self, point: Any) -> Facts:
        lipschitz, convexity, minimum = (self._get(name, like=0.0) for name in ("L", "m", "f*"))
        return Facts(lipschitz, convexity, minimum, lambda x: point.oracle.matrix, self._get("x*"))

    def _memory(self, memory: Any, k: int, point: Point, last: Record | None) -> tuple[Left | None, Any, list[float]]:
        references = [self._get(name, k, 0.0) for name in ("first R", "R")]
        if self.lemma.memory is None:
            return None, None, references
        left = self._left("memory", k, memory.start()) or (
            Left(last.step.memory_state, last.step.origin) if last else None
        )
        state = copied(left.state) if left else memory.start()
        first = memory.update(state, point)
        return left, state, [first, memory.after_refusal(state, first) if self._get("refused", k) else first]

    def _step(self, step: Iteration, k: int) -> Point | None:
        """The model's next point. It is none if a tie has turned the real path another way."""
        if not self._has("next", k):
            return None
        arrival = self._point("next", k)
        s = self._get("γ(t)", k)[0]
        step.trials = [step.inexact(arrival.t)]
        if not np.linalg.norm(step.curve(arrival.t)[0] - s) <= TOLERANCE * np.linalg.norm(s):
            return None
        step.searched, step.accepted, step.reached = True, True, _sample(arrival)
        return arrival


def _inexact(value: float) -> Rounded:
    return Rounded(value, TOLERANCE * abs(value))


def _sample(point: Point) -> Sample:
    return Sample(point.x.copy(), _inexact(point.f), point.g.copy(), TOLERANCE * float(np.linalg.norm(point.g)))
