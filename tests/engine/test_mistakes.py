"""A part's mistake is told as such, and a state's variables behave as they would in plain Python."""

import attrs
import numba
import numpy as np
import pytest

import optframe as of
from optframe.contracts import Direction, Memory, Path, State
from optframe.parameters import integer
from optframe.paths import Ray, RayDirection
from tests.compiled.objectives import X0, rosenbrock

both_ways = pytest.mark.parametrize("compiled", [False, True], ids=["interpreted", "compiled"])


def alone(solver, compiled):
    return solver.solve(rosenbrock, X0, jac=True, maxiter=5, compiled=compiled)


def in_a_batch(solver, compiled):
    """Raises what the batch raises, or what it recorded for each start."""
    batch = of.minimize_many(rosenbrock, [X0, -X0], jac=True, method=solver, maxiter=5, compiled=compiled)
    assert (batch.success.any(), list(batch.errors)) == (False, [0, 1])
    raise batch.errors[1]


every_call = pytest.mark.parametrize("call", [alone, in_a_batch])


@attrs.frozen
class Forgetful(RayDirection):
    def propose(self, state, point, previous):
        state.path.downhill(point)


@attrs.frozen
class SometimesForgetful(RayDirection):
    def propose(self, state, point, previous):
        if point.f < 0.0:
            return state.path.downhill(point)
        return None


@attrs.frozen
class Bare(RayDirection):
    def propose(self, state, point, previous):
        return -point.g


@attrs.frozen
class Silent(Memory):
    def update(self, state, point):
        pass


@attrs.frozen
class SilentLater(Memory):
    def update(self, state, point):
        return point.f

    def after_refusal(self, state, reference):
        pass


@both_ways
@every_call
@pytest.mark.parametrize(
    ("solver", "words"),
    [
        (of.Solver(Forgetful(), "armijo"), "Forgetful.propose returned None, where a Path was expected"),
        (of.Solver(SometimesForgetful(), "armijo"), "SometimesForgetful.propose returned None"),
        (of.Solver(Bare(), "armijo"), "Bare.propose returned .*array.*, where a Path was expected"),
        (of.Solver("steepest", "armijo", Silent()), "Silent.update returned None, where the reference"),
        (of.Solver("steepest", "armijo(first_trial=path)", SilentLater()), "SilentLater.after_refusal returned None"),
    ],
    ids=["propose", "propose at times", "propose a vector", "update", "after_refusal"],
)
def test_a_method_that_returns_the_wrong_thing_is_named(solver, words, call, compiled):
    with pytest.raises(TypeError, match=words):
        call(solver, compiled)


def test_the_objectives_own_error_is_not_blamed_on_a_part():
    def fun(x):
        return rosenbrock(x) if x[0] == X0[0] else len(None)

    with pytest.raises(TypeError, match="has no len"):
        of.minimize(fun, X0, jac=True, method="steepest + armijo")


@attrs.define(eq=False)
class Uneven(Path):
    chord: np.ndarray
    tangent: np.ndarray

    def at(self, t, origin):
        return t, self.chord, 1.0, self.tangent


@attrs.frozen
class Misfit(Direction):
    """Each parameter is the number of entries by which one of its vectors is too long."""

    aim: int = integer(0, -4)
    chord: int = integer(0, -4)
    tangent: int = integer(0, -4)

    def start(self, n):
        path = Uneven(np.ones(n + self.chord), np.ones(n + self.tangent), slope=-1.0, dd=1.0)
        return State(path=path, ray=Ray(np.zeros(n)))

    def restart(self, state, point):
        state.ray.aim(np.ones(point.x.size + self.aim), point)
        return state.path

    def propose(self, state, point, previous):
        return state.path


@both_ways
@every_call
@pytest.mark.parametrize("excess", [-4, -1, 1])
@pytest.mark.parametrize(
    ("vector", "words"), [("aim", "aimed its ray"), ("chord", "returned a vector"), ("tangent", "returned a tangent")]
)
def test_a_vector_of_the_wrong_length_is_refused(vector, words, excess, call, compiled):
    with pytest.raises(ValueError, match=f"{words} .*whose length is not that of x"):
        call(of.Solver(Misfit(**{vector: excess}), "fixed"), compiled)


def test_a_state_without_a_path_is_refused():
    class Pathless(Forgetful):
        def start(self, n):
            return State()

    with pytest.raises(TypeError, match=r"Pathless\.start must return a state with an attribute `path`"):
        alone(of.Solver(Pathless()), compiled=False)


def swap(state, new):
    state.a, state.b = state.b, state.a


def shift(state, new):
    state.a, state.b = new, state.a


def rotate(state, new):
    state.a, state.b, state.c = state.b, state.c, state.a


def rotate_back(state, new):
    state.a, state.b, state.c = state.c, state.a, state.b


def swap_by_hand(state, new):
    kept = state.a
    state.a = state.c
    state.c = kept


def swap_twice(state, new):
    state.a, state.b = state.b, state.a
    state.b, state.c = state.c, state.b


def reverse(state, new):
    state.a = state.a[::-1].copy()
    state.b, state.c = state.c + state.a, state.b


MOVES = swap, shift, rotate, rotate_back, swap_by_hand, swap_twice, reverse


@attrs.frozen
class Juggler(Direction):
    """Each step is made of all three vectors, which one of the `MOVES` then rearranges."""

    move: int = integer(0, 0)

    def start(self, n):
        a, b, c = np.arange(3.0 * n).reshape(3, n) ** 2
        return State(path=Ray(np.zeros(n)), a=a.copy(), b=b.copy(), c=c.copy())

    def restart(self, state, point):
        return state.path.aim(1e-4 * (state.a + 2 * state.b + 5 * state.c), point)

    def propose(self, state, point, previous):
        if self.move == 0:
            swap(state, point.x)
        elif self.move == 1:
            shift(state, point.x)
        elif self.move == 2:
            rotate(state, point.x)
        elif self.move == 3:
            rotate_back(state, point.x)
        elif self.move == 4:
            swap_by_hand(state, point.x)
        elif self.move == 5:
            swap_twice(state, point.x)
        else:
            reverse(state, point.x)
        return self.restart(state, point)


def in_plain_python(move, x, steps):
    """The iterates with a state that is an ordinary object, and an x that is never reused."""
    state, iterates = type("Plain", (), vars(Juggler().start(x.size)))(), [x]
    for _ in range(steps):
        iterates.append(x := x + 1e-4 * (state.a + 2 * state.b + 5 * state.c))
        move(state, x)
    return np.array(iterates)


def juggling(move, direction=Juggler):
    return of.Solver(direction(MOVES.index(move)), "fixed", stop="iterations(8)")


@numba.njit(cache=True)
def slope(x):
    """It falls along every step of a `Juggler`, so the result is the last iterate."""
    return -np.sum(x), -np.ones(x.size)


every_move = pytest.mark.parametrize("move", MOVES, ids=lambda move: move.__name__)


@both_ways
@every_move
def test_a_state_swaps_as_python_does_in_one_solve_after_another(move, compiled):
    expected = in_plain_python(move, X0, 8)
    result = juggling(move).solve(slope, X0, jac=True, trace="x", compiled=compiled)
    np.testing.assert_allclose(result.trace.x, expected, rtol=1e-12)
    for steps in (8, 3, 3, 4):  # A compiled engine is used again, after an odd or an even number of swaps.
        result = juggling(move).solve(slope, X0, jac=True, maxiter=steps, compiled=compiled)
        np.testing.assert_allclose(result.x, expected[steps], rtol=1e-12)


@both_ways
@every_move
def test_a_state_swaps_from_every_start_of_a_batch(move, compiled):
    starts = X0 + np.arange(5.0)[:, None]
    batch = of.minimize_many(slope, starts, jac=True, method=juggling(move), compiled=compiled, workers=2)
    np.testing.assert_allclose(batch.x, [in_plain_python(move, x0, 8)[-1] for x0 in starts], rtol=1e-12)


@every_move
@pytest.mark.parametrize(("before", "after"), [(False, False), (False, True), (True, False), (True, True)])
@pytest.mark.parametrize("steps", [2, 3])
def test_a_state_swaps_across_a_checkpoint_and_a_continued_run(move, before, after, steps, tmp_path):
    run = juggling(move).iterate(slope, X0, jac=True, maxiter=steps, trace="x", compiled=before)
    run.solve()
    run.save(tmp_path / "run.ckpt")
    for each in (run, of.resume(tmp_path / "run.ckpt", slope, jac=True, method=juggling(move), compiled=after)):
        np.testing.assert_allclose(each.solve(maxiter=8 - steps).trace.x, in_plain_python(move, X0, 8), rtol=1e-12)


@attrs.define(eq=False)
class Vectors:
    path: Ray
    a: np.ndarray
    b: np.ndarray
    c: np.ndarray


@attrs.frozen
class AttrsJuggler(Juggler):
    def start(self, n):
        return Vectors(**vars(Juggler().start(n)))


def test_an_attrs_state_swaps_interpreted_and_is_refused_compiled():
    solver = juggling(swap, AttrsJuggler)
    np.testing.assert_allclose(solver.solve(slope, X0, jac=True).x, in_plain_python(swap, X0, 8)[-1], rtol=1e-12)
    with pytest.raises(ValueError, match="an attrs state's array cannot be replaced"):
        solver.solve(slope, X0, jac=True, compiled=True)


def test_a_state_keeps_a_copy_of_what_it_is_given():
    state, given = State(a=np.zeros(2)), np.ones(2)
    state.a = state.b = given
    given[0] = state.b[1] = 5.0
    assert (state.a.tolist(), state.b.tolist()) == ([1, 1], [1, 5])


def test_an_array_that_the_state_shares_with_its_ray_stays_shared():
    d = np.zeros(2)
    state = State(path=Ray(d), d=d)
    state.d = np.ones(2)
    assert state.path.d.tolist() == [1, 1]


def test_an_array_that_is_shared_in_another_way_stays_shared():
    chord, matrix = np.zeros(2), np.zeros((2, 2))
    state = State(path=Uneven(chord, chord), chord=chord, matrix=matrix, row=matrix[0])
    state.chord = state.row = np.ones(2)
    assert state.path.chord.tolist() == state.matrix[0].tolist() == [1, 1]
