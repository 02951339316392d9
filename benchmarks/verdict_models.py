"""Families from statistics, physics and geometry, which a model wrote from the manual alone."""

import numpy as np
from scipy.special import expit

from benchmarks.verdict_cases import Plain


def nowhere(z):
    return np.inf


def hessian(fg, z, h=1e-6):
    H = np.array([(fg(z + h * e)[1] - fg(z - h * e)[1]) / (2 * h) for e in np.eye(z.size)])
    return (H + H.T) / 2


def descent(fg, dead=lambda z: False):
    """A distance for problems with other true minima: how far short downhill steps lead, if they gain something real.

    It errs towards calling a point a minimum. `dead` names the points at which a term has died out: plateaus.
    """

    def distance(z):
        f0, g = fg(z)
        if not (np.isfinite(f0) and np.isfinite(g).all()):
            return np.inf
        if f0 < 1e-12:
            return 0.0
        if dead(z):
            return 1.0
        y, f, worth = z, f0, min(2e-9 + 1e-8 * f0, 0.01 * f0)
        for _ in range(12):
            if not np.isfinite(H := hessian(fg, y)).all():
                break
            curvatures, V = np.linalg.eigh(H)
            slopes = V.T @ fg(y)[1]
            steps = [-V @ (slopes / (abs(curvatures) + damping)) for damping in np.logspace(-10, 4, 15)]
            steps = [s / max(1, abs(s).max() / 0.01) for s in steps]
            steps += [t * v / abs(v).max() for v in V.T[:4] for t in (-0.01, -0.002, 0.002, 0.01)]
            drops = np.nan_to_num([f - fg(y + s)[0] for s in steps], nan=-1.0)
            if drops.max() < 1e-12 * max(1, f):
                break
            y = y + min((s for s, d in zip(steps, drops, strict=False) if d >= 0.9 * drops.max()), key=np.linalg.norm)
            f = fg(y)[0]
            if f0 - f > worth and abs(y - z).max() > 1e-3:
                break
        return abs(y - z).max() if f0 - f > worth else 0.0

    return distance


def design(rng, m, n):
    """An intercept, and correlated features that are not centred."""
    X = rng.normal(size=(m, n)) + rng.uniform(0, 2) * rng.normal(size=(m, 1)) + rng.uniform(0, 1.5) * rng.normal(size=n)
    X[:, 0] = 1
    return X


def newton(fg, hess, z):
    """The minimum of a convex function."""
    for _ in range(200):
        f, g = fg(z)
        step, t = -np.linalg.lstsq(hess(z), g, rcond=1e-12)[0], 1.0
        while not fg(z + t * step)[0] <= f + 1e-13 * (1 + abs(f)):
            t /= 2
        z = z + t * step
        if abs(step).max() < 1e-9:
            return z
    raise RuntimeError("no reference minimum")


def less(fg, least):
    def shifted(z):
        f, g = fg(z)
        return f - least, g

    return shifted


def with_followers(rng, n, k, core):
    """`core` of the first k variables. Springs tie the others to linear functions of those, which adds no minima."""
    w, C = 10 ** rng.uniform(-1, 1, n - k), rng.normal(size=(n - k, k)) * rng.choice([0, 0.3])

    def fg(z):
        (f, g), r = core(z[:k]), z[k:] - C @ z[:k]
        return f + w * r @ r / 2, np.concatenate([g - (w * r) @ C, w * r])

    return fg, lambda z: abs(z[k:] - C @ z[:k]).max(initial=0), C


def logistic(rng, n):
    """n of the rows occur with both labels, so that the data cannot be separated."""
    X = design(rng, 3 * n + 20, n)
    s = np.where(rng.random(len(X)) < expit(X @ rng.normal(size=n) * rng.uniform(0.5, 3) / n**0.5), 1.0, -1.0)
    A = np.r_[X * s[:, None], -X[: n + 2] * s[: n + 2, None]]

    def fg(z):
        t = A @ z
        return np.logaddexp(0, -t).sum(), -expit(-t) @ A

    best = newton(fg, lambda z: A.T * (expit(A @ z) * expit(-A @ z)) @ A, np.zeros(n))
    return Plain(less(fg, fg(best)[0]), rng.normal(size=n) * rng.choice([0, 0.3]), lambda z: abs(z - best).max())


def separable_logit(rng, n):
    X = design(rng, 3 * n + 20, n)
    score = X @ rng.normal(size=n)
    A = X * np.where(score > np.median(score), 1.0, -1.0)[:, None]

    def fg(z):
        t = A @ z
        return np.logaddexp(0, -t).mean(), -expit(-t) @ A / len(A)

    return Plain(fg, rng.normal(size=n) * rng.choice([0, 0.3]), nowhere)


def softmax(rng, n):
    """Every class has its own weights, so a common shift is redundant. The labels are smoothed."""
    k = 2 if n < 5 else 5 if n in (5, 10) else 3
    d = max(1, n // k)
    X = design(rng, 3 * d + 20, d)
    labels = np.argmax(X @ rng.normal(size=(d, k)) / d**0.5 + rng.gumbel(size=(len(X), k)), axis=1)
    smooth = 10 ** rng.uniform(-2, -0.5)
    Y = np.eye(k)[labels] * (1 - smooth) + smooth / k

    def logp(z):
        T = X @ z.reshape(d, k)
        T = T - T.max(1, keepdims=True)
        return T - np.log(np.exp(T).sum(1, keepdims=True))

    def fg(z):
        L = logp(z)
        return -(Y * L).sum(), (X.T @ (np.exp(L) - Y)).ravel()

    def hess(z):
        P = np.exp(logp(z))
        B = (X[:, :, None] * P[:, None, :]).reshape(len(X), -1)
        return sum(np.kron(X.T * P[:, c] @ X, np.diag(np.eye(k)[c])) for c in range(k)) - B.T @ B

    best = newton(fg, hess, np.zeros(d * k))

    def distance(z):
        D = (z - best).reshape(d, k)
        return abs(D - D.mean(1, keepdims=True)).max()

    return Plain(less(fg, fg(best)[0]), rng.normal(size=d * k) * rng.choice([0, 0.5]), distance)


def decays(rng, n):
    """Curves that share their decay rates, fitted to exact data. Some starts have equal rates."""
    k = 1 if n < 4 else 2
    curves, t = max(1, n // k - 1), np.linspace(0, 4, 21)
    rates = rng.uniform(0.3, 0.8) * np.array([1, rng.uniform(2, 6)])[:k]
    sizes = rng.uniform(0.3, 3, (curves, k))
    Y = sizes @ np.exp(-np.outer(rates, t))

    def fg(z):
        E, a = np.exp(-z[:k, None] * t), z[k:].reshape(curves, k)
        R = a @ E - Y
        return (R * R).sum() / 2, np.concatenate([-((a.T @ R) * E) @ t, (R @ E.T).ravel()])

    equal = rng.random() < 0.3
    start = (
        np.ones(k + sizes.size) if equal else np.r_[rates, sizes.ravel()] * np.exp(rng.normal(0, 0.7, k + sizes.size))
    )
    return Plain(fg, start, descent(fg, lambda z: z[:k].max() > 120), symmetric=equal)


def factorisation(rng, n):
    """The best U V' of low rank. All its minima are global; starts with zero or equal columns lead to saddles."""
    r = 1 if n < 10 else 2 if n < 40 else 3
    p = max(1, n // r // 2)
    q = max(1, n // r - p)
    m = min(p, q)
    values = 3 * np.cumprod(rng.uniform(0.3, 0.8, m)) * np.where(np.arange(m) < r, 1, rng.choice([0, 1]))
    L, R = (np.linalg.qr(rng.normal(size=(size, m)))[0] for size in (p, q))
    M, best = L * values @ R.T, L[:, :r] * values[:r] @ R[:, :r].T
    least = values[r:] @ values[r:] / 2

    def fg(z):
        U, V = z[: p * r].reshape(p, r), z[p * r :].reshape(q, r)
        E = U @ V.T - M
        return (E * E).sum() / 2 - least, np.concatenate([(E @ V).ravel(), (E.T @ U).ravel()])

    start, kind = rng.normal(0, 0.5, (p + q, r)), rng.integers(4)
    if kind == 1:
        start[:] = start[:, :1]
    elif kind == 2:
        start[:, -1] = 0
    elif kind == 3:
        start *= 1e-3

    def distance(z):
        return abs(z[: p * r].reshape(p, r) @ z[p * r :].reshape(q, r).T - best).max()

    return Plain(fg, start.ravel(), distance, symmetric=kind in (1, 2))


def rayleigh(rng, n):
    """The lowest state of a matrix with two blocks. Half the starts lie in the wrong block."""
    h, gap = n // 2, 10 ** rng.uniform(-3, 0)
    values = np.r_[0, gap + np.r_[0, rng.uniform(0, 10, n - 2)]]
    Q = np.zeros((n, n))
    Q[:h, :h], Q[h:, h:] = (np.linalg.qr(rng.normal(size=(size, size)))[0] for size in (h, n - h))
    values[[1, h]] = values[[h, 1]]

    def fg(z):
        y, norm = Q @ z, z @ z
        f = values * y @ y / norm
        return f, 2 * ((values - f) * y) @ Q / norm

    start, wrong = rng.normal(size=n), rng.random() < 0.5
    start[:h] *= not wrong
    return Plain(fg, start, lambda z: abs((Q @ z)[1:]).max() / np.linalg.norm(z), symmetric=wrong)


def cluster(rng, n):
    """Lennard-Jones atoms. Some starts are planar."""
    if not 5 <= n <= 60:
        return None
    k = 3 if n < 9 else 4 if n < 21 else 7 if n < 39 else 13
    least = {3: -3.0, 4: -6.0, 7: LJ7, 13: LJ13}[k]
    i, j = np.triu_indices(k, 1)
    D = np.eye(k)[i] - np.eye(k)[j]

    def fg(z):
        d = D @ z.reshape(k, 3)
        s = 1 / (d * d).sum(1)
        u = s * s * s
        return u @ (u - 2) - least, (D.T @ ((12 * u * (1 - u) * s)[:, None] * d)).ravel()

    def apart(z):
        near = (np.linalg.norm(z.reshape(k, 1, 3) - z.reshape(k, 3), axis=2) < 4).astype(float)
        return not np.linalg.matrix_power(near, k).all()

    planar = rng.random() < 0.4
    grid = np.array(
        [(a, b, c) for a in range(-2, 3) for b in range(-2, 3) for c in ([0] if planar else range(-2, 3))], float
    )
    start = 1.05 * grid[np.argsort(np.linalg.norm(grid - 0.3 * rng.random(3), axis=1))[:k]]
    start += rng.normal(0, 0.06, (k, 3)) * [1, 1, not planar]
    return Plain(fg, start.ravel(), descent(fg, apart), symmetric=planar)


def log_barrier(rng, n):
    """A linear programme with a logarithmic barrier. Its minimum is close to some walls, and f is NaN beyond them."""
    A, mu = rng.normal(size=(2 * n + 2, n)) / n**0.5, 10 ** rng.uniform(-4, 0)
    start = rng.normal(size=n)
    A *= np.where(A @ start < 0, -1, 1)[:, None]
    tight = np.arange(len(A)) < rng.integers(1, n + 1)
    A[~tight] *= rng.choice([-1, 1], ((~tight).sum(), 1))
    A /= np.where(tight, mu * rng.uniform(0.5, 2, len(A)), abs(A @ start) + rng.uniform(0.1, 1, len(A)))[:, None]

    def fg(z):
        u = A @ z
        if not u.min() > -1:
            return np.nan, np.full(n, np.nan)
        return mu * (u - np.log1p(u)).sum(), mu * (u / (1 + u)) @ A

    return Plain(fg, start, lambda z: abs(z).max() if (A @ z).min() > -1 else np.inf)


def monkey_saddle(rng, n):
    """The run starts on a saddle with no curvature, or comes to it along a ridge."""
    angle, w = rng.choice([0, rng.uniform(0, 2 * np.pi)]), 10 ** rng.uniform(-1, 1)
    turn = np.exp(1j * angle)

    def core(p):
        c, s = p[0] + 1j * p[1], p @ p
        slope = 3 * turn * c * c
        return w * ((slope * c).real / 3 + s * s + 27 / 256), w * (np.array([slope.real, -slope.imag]) + 4 * s * p)

    fg, off, _C = with_followers(rng, n, 2, core)
    minima = 0.75 * np.exp(1j * (np.pi * np.array([1, 3, 5]) - angle) / 3)
    start = np.r_[rng.choice([0, 0.4]) * (angle == 0), 0, rng.normal(size=n - 2)]
    return Plain(fg, start, lambda z: max(abs(z[0] + 1j * z[1] - minima).min(), off(z)), symmetric=True)


def tilted_sphere(rng, n):
    """A penalty holds z to a sphere, on which f slopes gently to one point."""
    tilt, wall, pole = 10 ** rng.uniform(-6, -1), 10 ** rng.uniform(0, 2), rng.normal(size=n)
    pole /= np.linalg.norm(pole)

    def fg(z):
        c, d = z @ z - 1, z - pole
        return wall * c * c / 4 + tilt * (d @ d) / 2, wall * c * z + tilt * d

    start = rng.normal(size=n) / n**0.5
    if rng.random() < 0.3:
        start = -1.5 * pole + 1e-3 * start
    return Plain(fg, start, lambda z: abs(z - pole).max())


def allen_cahn(rng, n):
    """A phase field with free ends. A front between the phases drifts out, pulled only weakly."""
    if n < 5:
        return None
    x, stiff = np.linspace(-1, 1, n), (rng.uniform(0.15, 0.4) * n / 2) ** 2

    def fg(z):
        d, c = z[1:] - z[:-1], z * z - 1
        g = c * z
        g[1:] += stiff * d
        g[:-1] -= stiff * d
        return (stiff * (d @ d) / 2 + c @ c / 4) * 10 / n, g * 10 / n

    kind = rng.integers(4)
    start = [np.zeros(n), (x - x[::-1]) / 2, np.tanh(3 * (x - rng.uniform(-0.3, 0.3))), rng.normal(0, 0.5, n)][kind]
    return Plain(fg, start, descent(fg), symmetric=kind < 2)


def copositive_corner(rng, n):
    """A strict minimum in a corner, where g is zero and f curves down, but only in directions that leave the box."""
    A = rng.uniform(0, 3, (n, n)) * (rng.random((n, n)) < max(0.2, 3 / n))
    A = A + A.T
    A[np.diag_indices(n)] = rng.uniform(0.1, 1, n)
    A[0, 1] = A[1, 0] = 2
    side, upper = rng.choice([-1.0, 1.0], n), rng.uniform(1, 4, n)
    push = rng.uniform(0.1, 1, n) * (rng.random(n) < rng.choice([0, 0.5]))

    def fg(z):
        y = side * z
        pull = A @ y
        s = y @ pull / 2
        return np.log1p(s) + push @ y, side * (pull / (1 + s) + push)

    start = side * upper * rng.uniform(0.05, 1, n) / n**0.5
    return Plain(fg, start, box=(np.minimum(0, side * upper), np.maximum(0, side * upper)))


def float32_robust_fit(rng, n):
    """A log-cosh regression with outliers."""
    X = design(rng, 3 * n + 20, n)
    y = X @ rng.normal(size=n) / n**0.5 + 0.5 * rng.standard_t(2, len(X))

    def fg(z):
        r = X @ z - y
        return np.logaddexp(r, -r).mean(), np.tanh(r) @ X / len(X)

    best = newton(fg, lambda z: X.T * (1 - np.tanh(X @ z - y) ** 2) @ X / len(X), np.linalg.lstsq(X, y)[0])
    return Plain(less(fg, fg(best)[0]), rng.normal(size=n), lambda z: abs(z - best).max(), single=True)


def collapsing_variance(rng, n):
    """A normal likelihood in the coefficients and log sigma, for data that the model fits exactly: unbounded."""
    X, true = design(rng, n + 5, n - 1), rng.normal(size=n - 1)
    y = X @ true

    def fg(z):
        r, precision = X @ z[1:] - y, np.exp(-2 * z[0])
        s = precision * (r @ r) / len(X)
        return z[0] + s / 2, np.concatenate([[1 - s], precision * (r @ X) / len(X)])

    return Plain(fg, np.r_[rng.uniform(0, 2), rng.normal(size=n - 1)], nowhere)


def feasibility(rng, n):
    """A penalty on linear inequalities, which is zero on a whole polytope."""
    A, power = rng.normal(size=(3 * n + 2, n)) / n**0.5, rng.choice([2, 2, 3])
    b = rng.uniform(0.2, 1, len(A)) * 10 ** rng.uniform(-2, 0)

    def fg(z):
        v = np.maximum(A @ z - b, 0)
        pull = v if power == 2 else v * v
        return pull @ v / power, pull @ A

    return Plain(fg, 3 * rng.normal(size=n), lambda z: max((A @ z - b).max(), 0) / (1 if power == 2 else 10))


def hyperbolic_valley(rng, n):
    """(xy - 1)² + w x²: the floor is a hyperbola, along which f falls to 0 at infinity."""
    w = 10 ** rng.uniform(-3, 0)

    def core(p):
        r = p[0] * p[1] - 1
        return r * r + w * p[0] ** 2, 2 * np.array([r * p[1] + w * p[0], r * p[0]])

    return Plain(with_followers(rng, n, 2, core)[0], rng.normal(size=n), nowhere)


LJ7, LJ13 = -16.50538416801222, -44.326801419534064  # The known global minima, polished.


def poisson_loss(X, y):
    def fg(z):
        t = X @ z
        mean = np.exp(t)
        return mean.sum() - y @ t, (mean - y) @ X

    return fg


def poisson(rng, n):
    X = design(rng, 3 * n + 20, n)
    X[:, 1:] /= n**0.5
    y = 1.0 + rng.poisson(np.exp(np.minimum(X @ rng.normal(0, 0.5, n) + rng.uniform(0, 4), 7)))
    fg = poisson_loss(X, y)
    best = newton(fg, lambda z: X.T * np.exp(X @ z) @ X, np.linalg.lstsq(X, np.log(y))[0])
    means = np.exp(X @ best)

    def deviance(z):
        t = X @ (z - best)
        return means @ (np.expm1(t) - t), (means * np.expm1(t)) @ X

    return Plain(deviance, rng.normal(size=n) * rng.choice([0, 0.5]), lambda z: abs(z - best).max())


def empty_cell(rng, n):
    """A Poisson regression in which one group has no events: its coefficient alone runs to infinity."""
    X = design(rng, 3 * n + 20, n)
    X[:, 1:] /= n**0.5
    X[:, -1] = np.arange(len(X)) < rng.integers(1, 6)
    y = (1.0 + rng.poisson(3, len(X))) * (1 - X[:, -1])
    return Plain(poisson_loss(X, y), rng.normal(size=n) * rng.choice([0, 0.3]), nowhere)


def mixture(rng, n):
    """Normal components fitted to an exact histogram by Poisson likelihood. Some starts have identical components."""
    if n > 30:
        return None
    k, full = (2 if n < 9 else 3 if n < 20 else 6), n > 2
    centres = (np.arange(k) - (k - 1) / 2) * rng.uniform(2, 4) + rng.normal(0, 0.2, k)
    x = np.linspace(centres[0] - 3, centres[-1] + 3, 20 + 8 * k)
    true = np.r_[centres, rng.normal(0, 0.2, k), rng.normal(0, 0.4, k)] if full else centres

    def parts(z):
        mean, log_sd, log_size = z.reshape(3, k, 1) if full else (z[:, None], 0.0, 0.0)
        inverse = np.exp(-log_sd)
        u = (x - mean) * inverse
        return np.exp(log_size - log_sd - u * u / 2), u, inverse

    background = 1e-3
    y = parts(true)[0].sum(0) + background

    def fg(z):
        P, u, inverse = parts(z)
        e = (P.sum(0) + background) / y - 1
        W = P * (e / (1 + e))
        g = (W * u * inverse).sum(1)
        return y @ (e - np.log1p(e)), np.concatenate([g, (W * (u * u - 1)).sum(1), W.sum(1)]) if full else g

    same = rng.random() < 0.4
    start = true + rng.normal(0, 0.5, true.size)
    if same:
        start = np.r_[np.zeros(k), np.full(k, np.log(k)), np.zeros(k)][: true.size]
    return Plain(fg, start, descent(fg, lambda z: parts(z)[0].max(1).min() < 1e-12), symmetric=same)


def rational_fit(rng, n):
    """A ratio of Chebyshev series, fitted to exact data."""
    if n > 30:
        return None
    q = min(n // 2, 4)
    p = n - q
    T = np.polynomial.chebyshev.chebvander(np.cos(np.linspace(0, np.pi, 2 * n + 15)), max(p, q))
    A, B, below = T[:, :p], T[:, 1 : q + 1], rng.normal(size=q)
    true = np.r_[rng.choice([-1, 1], p) * rng.uniform(0.3, 2, p), below / abs(below).sum() * rng.uniform(0.5, 0.95)]
    y = A @ true[:p] / (1 + B @ true[p:])

    def fg(z):
        inverse = 1 / (1 + B @ z[p:])
        model = A @ z[:p] * inverse
        r = model - y
        return r @ r / 2, np.concatenate([(r * inverse) @ A, -(r * inverse * model) @ B])

    start = np.r_[rng.normal(size=p), np.zeros(q)] if rng.random() < 0.5 else true * rng.uniform(0.5, 1, n)
    return Plain(fg, start, descent(fg, lambda z: abs(z[p:]).max() > 1e7))


def tanh_network(rng, n):
    """One hidden layer learns a teacher that may have fewer units. Some starts are zero, or have identical units."""
    h = 1 if n < 10 else 2 if n < 30 else 3
    d = n // h - 1
    X, taught = rng.normal(size=(2 * n + 20, d)), rng.integers(max(1, h - 1), h + 1)
    y = np.tanh(X @ rng.normal(0, 1.2, (d, taught)) / d**0.5) @ (
        rng.uniform(0.5, 2, taught) * rng.choice([-1, 1], taught)
    )

    def fg(z):
        a, v = np.tanh(X @ z[h:].reshape(d, h)), z[:h]
        r = a @ v - y
        return r @ r / 20, np.concatenate([r @ a, (X.T @ ((1 - a * a) * v * r[:, None])).ravel()]) / 10

    start, kind = rng.normal(0, 0.7, (d + 1, h)) / d**0.5, rng.integers(4)
    if kind == 0:
        start[:] = 0
    elif kind == 1:
        start[:] = start[:, :1]

    def dead(z):
        return abs(X @ z[h:].reshape(d, h)).min(0).max() > 18

    return Plain(fg, start.ravel(), descent(fg, dead), symmetric=kind < 2)


def triple_products(rng, n):
    """The sum of (xyz - t)². A triple that starts at zero is on a saddle of third order."""
    if n < 3:
        return None
    k = n // 3
    t, w = rng.choice([-1, 1], k) * rng.uniform(0.3, 2, k), 10 ** rng.uniform(-0.5, 0.5, k)

    def fg(z):
        a, b, c = z.reshape(3, k)
        r = a * b * c - t
        s = w * r
        return s @ r / 2, np.concatenate([s * b * c, s * a * c, s * a * b])

    start, kind = rng.uniform(0.5, 1.5, (3, k)) * rng.choice([-1, 1], (3, k)), rng.integers(4)
    if kind == 0:
        start[:] = 0
    elif kind == 1:
        start[:, rng.integers(k)] = 0
    elif kind == 2:
        start[:] = 0.5
    return Plain(fg, start.ravel(), lambda z: abs(z.reshape(3, k).prod(0) - t).max(), symmetric=kind < 3)


def rotor_ring(rng, n):
    """Angles coupled in a ring. A common turn is free. Twisted states are minima, and flipped rotors saddles."""
    J, ahead, behind = 10 ** rng.uniform(-0.5, 0.5, n), np.roll(np.arange(n), -1), np.roll(np.arange(n), 1)

    def fg(z):
        d = z[ahead] - z
        s = J * np.sin(d)
        return 2 * J @ np.sin(d / 2) ** 2, s[behind] - s

    flipped = rng.random() < 0.35
    start = np.pi * np.r_[0, 1, rng.random(n - 2) < 0.2] if flipped else rng.uniform(-np.pi, np.pi, n)
    return Plain(fg, start, descent(fg), symmetric=flipped)


def packing(rng, n):
    """A penalty on discs that overlap or leave a roomy square: a flat bottom with a curved rim. Some start in a row."""
    if not 4 <= n <= 60:
        return None
    k = n // 2
    half = (np.ceil(k**0.5) - 1) / 2 * rng.uniform(1.02, 1.3)
    i, j = np.triu_indices(k, 1)
    D = np.eye(k)[i] - np.eye(k)[j]

    def fg(z):
        d = D @ z.reshape(k, 2)
        overlap, out = np.maximum(1 - (d * d).sum(1), 0), z - np.minimum(np.maximum(z, -half), half)
        return overlap @ overlap / 4 + 2 * out @ out, 4 * out - (D.T @ (overlap[:, None] * d)).ravel()

    start, row = rng.uniform(-half, half, (k, 2)) * 0.6, rng.random() < 0.35
    start[:, 1] *= not row
    return Plain(fg, start.ravel(), descent(fg), symmetric=row)


def entropy(rng, n):
    """A relative entropy on the simplex, with rare states. The last share is what the others leave."""
    q = 10 ** rng.uniform(-rng.uniform(1, 5), 0, n + 1)
    q /= q.sum()

    def shares(z):
        return np.append(z, n - z.sum()) / n

    def fg(z):
        p = shares(z)
        if not p.min() > 0:
            return np.nan, np.full(n, np.nan)
        e = p / q - 1
        log = np.log(p / q)
        return n * (p @ log - q @ e), log[:-1] - log[-1]

    def distance(z):
        return abs(np.sqrt(shares(z)) - np.sqrt(q)).max() if shares(z).min() > 0 else np.inf

    return Plain(fg, n * rng.dirichlet(np.full(n + 1, 10.0))[:-1], distance)


def obstacle(rng, n):
    """A loaded film of least length above an obstacle. At some points of contact the force is zero."""
    x, h = np.linspace(0, 1, n + 2), 1 / (n + 1)
    best = rng.uniform(0.1, 0.6) * np.sin(np.pi * x) + rng.normal(0, 0.05) * np.sin(3 * np.pi * x)
    best[[0, -1]] = 0
    s0, x, best = np.diff(best) / h, x[1:-1], best[1:-1]
    l0 = np.hypot(1, s0)
    gap = np.maximum(abs(x - x[rng.integers(n // 3, n - n // 3)]) - rng.uniform(0.05, 0.25), 0) ** 2 * 4
    force = (gap == 0) * h * rng.uniform(0.5, 3, n) * (rng.random(n) < rng.choice([0.5, 1]))

    def fg(z):
        e = np.concatenate([[0], z - best, [0]])
        d = (e[1:] - e[:-1]) / h
        s = s0 + d
        length = np.hypot(1, s)
        pull = s / length - s0 / l0
        return h * d @ ((s + s0) / (length + l0) - s0 / l0) + force @ e[1:-1], pull[:-1] - pull[1:] + force

    lower = best - gap
    start = np.maximum(lower, 0) + rng.uniform(0.05, 0.4) * np.sin(np.pi * x)
    return Plain(fg, start, lambda z: abs(z - best).max(), box=(lower, np.full(n, np.inf)))


def bratu_past_the_fold(rng, n):
    """With this load there is no stationary point: f nearly levels off, and then falls without bound."""
    h = 1 / (n + 1)
    load = (2 * np.sin(np.pi * h / 2) / h) ** 2 / np.e * (1 + 10 ** rng.uniform(-3, 0))

    def fg(z):
        u, source = np.concatenate([[0], z, [0]]), h * load * np.exp(z)
        s = (u[1:] - u[:-1]) / h
        return h * (s @ s) / 2 - source.sum(), s[:-1] - s[1:] - source

    return Plain(fg, rng.normal(0, 0.1, n) * rng.choice([0, 1]), nowhere)


def limiting_model(rng, n):
    """Saturation curves with a shared rate, fitted to straight lines: the rate goes to 0 and the sizes to infinity."""
    t = np.linspace(0.1, 2, 12)
    slopes = rng.uniform(0.5, 2, n - 1)
    Y = np.outer(slopes, t)

    def fg(z):
        rise = -np.expm1(-z[0] * t)
        R = z[1:, None] * rise - Y
        return (R * R).sum() / 2, np.concatenate([[z[1:] @ R @ (t * (1 - rise))], R @ rise])

    return Plain(fg, np.r_[rng.uniform(0.3, 2), 2 * slopes * rng.uniform(0.5, 2, n - 1)], nowhere)


def false_corner(rng, n):
    """In the corner at 0, g is zero and f rises along every edge. For some pairs it falls along the diagonal."""
    k = n // 2
    c, w = rng.uniform(-2, 0.8, k), 10 ** rng.uniform(-1, 1, k)
    falls = np.r_[True, rng.random(k - 1) < rng.choice([0, 0.3])]
    c[falls] = 1 + 10 ** rng.uniform(-2, 0, falls.sum())
    side, best = rng.choice([-1.0, 1.0], 2 * k), np.tile(falls, 2) * 1.0

    def fg(z):
        a, b = (side * z).reshape(2, k)
        return w @ ((a - b) ** 2 / 2 + (c - 1) * (falls - a * b)), side * np.concatenate(
            [w * (a - c * b), w * (b - c * a)]
        )

    start = rng.uniform(0, 1, 2 * k) * [0, 1 - best, 1][rng.integers(3)]
    box = np.minimum(side, 0), np.maximum(side, 0)
    return Plain(fg, side * start, lambda z: abs(side * z - best).max(), box=box)


def noisy_posynomial(rng, n):
    """The logarithm of a sum of exponentials, as in a geometric programme, with noise."""
    p = rng.dirichlet(np.full(3 * n + 3, 2.0))
    A = rng.normal(size=(p.size, n)) * 10 ** rng.uniform(-0.5, 0.5, n)
    A -= p @ A

    def fg(z):
        t = A @ z
        top = t.max()
        e = p * np.exp(t - top)
        return top + np.log(e.sum()), e @ A / e.sum()

    return Plain(fg, rng.normal(size=n) * rng.choice([0.5, 3]), noise=10 ** rng.uniform(-10, -4))


def float32_winding_valley(rng, n):
    """All other variables follow sines of the first, which is drawn gently to 0."""
    slope, w = 10 ** rng.uniform(-3, 0), 10 ** rng.uniform(0, 1.5, n - 1) / n**0.5
    rate, size = rng.uniform(0.5, 2.5, n - 1), rng.normal(size=n - 1)

    def fg(z):
        r, root = z[1:] - size * np.sin(rate * z[0]), np.hypot(1, z[0])
        first = slope * z[0] / root - (w * r) @ (size * rate * np.cos(rate * z[0]))
        return w * r @ r / 2 + slope * z[0] ** 2 / (root + 1), np.concatenate([[first], w * r])

    return Plain(fg, np.r_[rng.choice([-1, 1]) * rng.uniform(1, 5), rng.normal(size=n - 1)], single=True)


def endless_parabola(rng, n):
    """A parabolic valley whose floor falls without bound, as a line or as a logarithm."""
    slope, bend, linear = 10 ** rng.uniform(-5, -1), 10 ** rng.uniform(-1.5, 0), rng.random() < 0.5

    def core(p):
        r = p[1] - bend * p[0] ** 2
        floor, rate = (p[0], 1.0) if linear else (np.arcsinh(p[0]), 1 / np.hypot(1, p[0]))
        return r * r - slope * floor, np.array([-4 * bend * p[0] * r - slope * rate, 2 * r])

    return Plain(with_followers(rng, n, 2, core)[0], rng.normal(size=n), nowhere)


FAMILIES = [
    logistic,
    separable_logit,
    softmax,
    decays,
    factorisation,
    rayleigh,
    cluster,
    log_barrier,
    monkey_saddle,
    tilted_sphere,
    allen_cahn,
    copositive_corner,
    float32_robust_fit,
    collapsing_variance,
    feasibility,
    hyperbolic_valley,
    poisson,
    empty_cell,
    mixture,
    rational_fit,
    tanh_network,
    triple_products,
    rotor_ring,
    packing,
    entropy,
    obstacle,
    bratu_past_the_fold,
    limiting_model,
    false_corner,
    noisy_posynomial,
    float32_winding_valley,
    endless_parabola,
]
