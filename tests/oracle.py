"""The textbook formulas in mpmath, sharing no code with the package."""

import mpmath as mp


def _minus_log_rest(p, rest):
    return -mp.log1p(-p) if p < 0.5 else -mp.log(rest())


def _gamma(z, a):
    if z > a + 50:
        return -mp.log(mp.gammainc(a, z, mp.inf, regularized=True))
    return -mp.log1p(-mp.gammainc(a, 0, z, regularized=True))


def _lognormal(z, s):
    return _minus_log_rest(mp.ncdf(mp.log(z) / s), lambda: mp.ncdf(-mp.log(z) / s))


def _power_of_cdf(hazard, power):
    """Return F**power and its complement, for the law with this cumulative hazard."""
    log_cdf = -_minus_log_rest(mp.exp(-hazard), lambda: -mp.expm1(-hazard))
    return mp.exp(power * log_cdf), -mp.expm1(power * log_cdf)


def _exponentiated(z, a):
    cdf, sf = _power_of_cdf(z, a)
    return _minus_log_rest(cdf, lambda: sf)


def _generalized_gamma(z, sigma, q):
    if q == 0:
        return _lognormal(z, sigma)
    u, a = z ** (q / sigma) / q**2, q**-2
    hazard = _gamma(u, a)
    return hazard if q > 0 else _minus_log_rest(mp.exp(-hazard), lambda: -mp.expm1(-hazard))


def _mixture(z, c1, c2, ratio, share):
    parts = (share, z**c1), (1 - share, (z / ratio) ** c2)
    cdf = -sum(p * mp.expm1(-h) for p, h in parts)
    return _minus_log_rest(cdf, lambda: sum(p * mp.exp(-h) for p, h in parts))


HAZARDS = {
    "generalized_gamma": _generalized_gamma,
    "weibull_mixture": _mixture,
    "weibull3": lambda z, c: z**c,
    "exponential": lambda z: z,
    "rayleigh": lambda z: z**2 / 2,
    "weibull": lambda z, c: z**c,
    "pareto": lambda z, b: b * mp.log(z),
    "lomax": lambda z, c: c * mp.log1p(z),
    "burr12": lambda z, c, d: d * mp.log1p(z**c),
    "gompertz": lambda z, c: c * mp.expm1(z),
    "exponential_power": lambda z, b: mp.expm1(z**b),
    "pham": lambda z, b: mp.expm1(z**b),
    "log_weibull": mp.exp,
    "modified_weibull": lambda z, c, b: z**c * mp.exp(b * z),
    "weibull_extension": lambda z, c, a: a * mp.expm1(z**c),
    "chen": lambda z, c, a: a * mp.expm1(z**c),
    "additive_weibull": lambda z, c1, c2, a: z**c1 + a * z**c2,
    "traditional_weibull": lambda z, b, c, a: a * z**b * mp.expm1(z**c),
    "power_weibull": lambda z, c, k: mp.expm1(k * mp.log1p(z**c)),
    "flexible_weibull": lambda z, b: mp.exp(z - b / z),
    "kies": lambda z, c, a: a * (z / (1 - z)) ** c,
    "phani": lambda z, c1, c2, a: a * z**c1 / (1 - z) ** c2,
    "gamma": _gamma,
    "normal": lambda z: -mp.log1p(-mp.ncdf(z)) if z < 0 else -mp.log(mp.ncdf(-z)),
    "loglogistic": lambda z, c: mp.log1p(z**c),
    "frechet": lambda z, c: (
        -mp.log1p(-mp.exp(-(z**-c))) if z < 1 else -mp.log(-mp.expm1(-(z**-c)))
    ),
    "lognormal": _lognormal,
    "exponentiated_exponential": _exponentiated,
}
SERIES = {
    "poisson": lambda t, m: mp.expm1(t),
    "geometric": lambda t, m: t / (1 - t),
    "logarithmic": lambda t, m: -mp.log1p(-t),
    "binomial": lambda t, m: mp.expm1(m * mp.log1p(t)),
    "negative_binomial": lambda t, m: t * (1 - t) ** -m,
    "truncated_negative_binomial": lambda t, m: mp.expm1(-m * mp.log1p(-t)),
    "logarithmic_ii": lambda t, m: 2 * mp.atanh(t),
}


class Oracle:
    """Takes the arguments of `compound`. Choose the precision with mp.workdps."""

    def __init__(self, baseline, count=None, system="series", subsystem=None, m=None):
        self.baseline, self.count, self.m = baseline, count, m
        self.system, self.subsystem = system, subsystem

    def tails(self, z, shapes):
        """Return the cdf and the survival function."""
        shapes = [mp.mpf(s) for s in shapes]
        theta = shapes.pop() if self.count else 0
        delta = shapes.pop() if self.subsystem else 1
        hazard = HAZARDS[self.baseline](mp.mpf(z), *shapes)
        if self.subsystem == "parallel":
            cdf, sf = _power_of_cdf(hazard, delta)
        else:
            cdf, sf = -mp.expm1(-delta * hazard), mp.exp(-delta * hazard)
        if theta == 0:
            return cdf, sf

        def series(t):
            return SERIES[self.count](t, self.m)

        u, v = (sf, cdf) if self.system == "series" else (cdf, sf)
        head = series(theta * u) / series(theta)
        tail = 1 - head
        if v < mp.mpf(10) ** (-mp.mp.dps // 4):  # beyond the reach of subtraction
            with mp.extradps(900):
                step = mp.mpf(10) ** -100
                tail = v * (1 - series(theta * (1 - step)) / series(theta)) / step
        return (tail, head) if self.system == "series" else (head, tail)

    def pdf(self, z, shapes):
        z = mp.mpf(z)
        step = mp.mpf(10) ** (-mp.mp.dps // 6) * (abs(z) or 1)
        (a, b), (c, d) = self.tails(z - step, shapes), self.tails(z + step, shapes)
        return (c - a if a < b else b - d) / (2 * step)

    def loglike(self, times, shapes, scale):
        scale = mp.mpf(scale)
        return mp.fsum(mp.log(self.pdf(mp.mpf(t) / scale, shapes) / scale) for t in times)
