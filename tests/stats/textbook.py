"""The models as the books write them, apart from the product's code, and data to fit them to."""

import numpy as np
from scipy.special import gammainc

from monitor.stats.models import MODELS

# Each mean value function, with parameters that give some 4,000 failures by t = 100.
CURVES = {
    "goel-okumoto": (lambda t, a, b: a * -np.expm1(-b * t), {"a": 5000, "b": 0.02}),
    "schneidewind": (
        lambda t, alpha, beta: alpha / beta * -np.expm1(-beta * t),
        {"alpha": 100, "beta": 0.02},
    ),
    "delayed-s": (lambda t, N, phi: N * (1 - (1 + phi * t) * np.exp(-phi * t)), {"N": 5000, "phi": 0.04}),
    "inflection-s": (
        lambda t, N, phi, psi: N * -np.expm1(-phi * t) / (1 + psi * np.exp(-phi * t)),
        {"N": 5000, "phi": 0.07, "psi": 10},
    ),
    "rayleigh": (lambda t, a, b: a * -np.expm1(-b * t**2), {"a": 5000, "b": 3e-4}),
    "weibull": (lambda t, a, b, c: a * -np.expm1(-b * t**c), {"a": 5000, "b": 0.004, "c": 1.5}),
    "gamma": (lambda t, a, b, c: a * gammainc(c, b * t), {"a": 5000, "b": 0.06, "c": 3}),
    "log-logistic": (lambda t, a, b, c: a - a / (1 + (b * t) ** c), {"a": 5000, "b": 0.03, "c": 2}),
    "pareto": (lambda t, a, b, c: a * (1 - (1 + t / b) ** -c), {"a": 5000, "b": 10, "c": 1.2}),
    "power": (lambda t, a, b: a * t**b, {"a": 250, "b": 0.6}),
    "musa-okumoto": (
        lambda t, lambda0, theta: np.log1p(lambda0 * theta * t) / theta,
        {"lambda0": 200, "theta": 6e-4},
    ),
    "hyperexponential": (
        lambda t, omega, zeta_sup, zeta_inf: (
            -np.logaddexp(np.log(omega) - zeta_sup * t, np.log1p(-omega) - zeta_inf * t)
        ),
        {"omega": 1 - 1e-9, "zeta_sup": 1.5, "zeta_inf": 0.5},
    ),
}

# How each model draws the intervals before failures i = 1 to 2,000, from standard exponentials e.
INTERVALS = {
    "jelinski-moranda": (lambda i, e, N, phi: e / (phi * (N - i + 1)), {"N": 2300, "phi": 0.01}),
    "schick-wolverton": (lambda i, e, N, phi: np.sqrt(2 * e / (phi * (N - i + 1))), {"N": 2300, "phi": 0.01}),
    "geometric": (lambda i, e, D, k: e / (D * k ** (i - 1)), {"D": 5, "k": 0.999}),
    "littlewood-verrall": (
        lambda i, e, alpha, beta1, beta2: (beta1 + beta2 * i**2) * np.expm1(e / alpha),
        {"alpha": 2.5, "beta1": 50, "beta2": 1e-4},
    ),
    "littlewood-verrall-linear": (
        lambda i, e, alpha, beta1, beta2: (beta1 + beta2 * i) * np.expm1(e / alpha),
        {"alpha": 2.5, "beta1": 50, "beta2": 0.2},
    ),
}

MODELS_AND_KINDS = [(name, kind) for name, model in MODELS.items() for kind in model.kinds]


def simulate_curve(name, kind, seed):
    curve, params = CURVES[name]
    random = np.random.default_rng(seed)
    if kind == "counts":
        edges = np.append(0, random.uniform(0.5, 1.5, 100).cumsum())
        return {"counts": random.poisson(np.diff(curve(edges, **params))), "lengths": np.diff(edges)}
    grid = np.append(0, np.geomspace(1e-7, 100, 20_000))
    means = curve(grid, **params)
    times = np.interp(np.sort(random.uniform(0, means[-1], random.poisson(means[-1]))), means, grid)
    return {"intervals": np.diff(times, prepend=0), "tail": 100 - times[-1]}


def simulate_intervals(name, seed):
    draw, params = INTERVALS[name]
    return draw(np.arange(1, 2001), np.random.default_rng(seed).exponential(size=2000), **params)


def growing(kind, seed=0):
    """A small data set whose failures slow down."""
    random = np.random.default_rng(seed)
    if kind == "times":
        return {"intervals": random.exponential(np.geomspace(1, 12, 60)), "tail": 3.0}
    lengths = random.uniform(0.5, 2, 30)
    return {"counts": random.poisson(lengths * np.geomspace(20, 2, 30)), "lengths": lengths}


def classic(shared_data, name):
    table = np.loadtxt(shared_data / "classic" / f"{name}.csv", delimiter=",", skiprows=1)
    return {"intervals": table} if table.ndim == 1 else {"lengths": table[:, 0], "counts": table[:, 1]}
