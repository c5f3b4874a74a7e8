"""The integrals of examples/, computed without their differential equations.

Each function returns the masters in the order of its example, as mpmath numbers good to about `digits` digits.
Arguments are Python or mpmath numbers, or Fractions; a real s stands for s + I0. `eps` is a number, possibly complex,
and `laurent` turns a function of eps into its series. Bessel and Gauss functions inside integrands come from Arb,
which is many times faster at them than mpmath.
"""

from contextlib import contextmanager
from fractions import Fraction

from flint import acb, arb, ctx
from mpmath import mp


def laurent(function, low, last, digits=20):
    """Per master, the coefficients of eps^low .. eps^last of function(eps, digits), by Cauchy's formula.

    For example, laurent(lambda eps, digits: sunrise(12, 1, eps, digits), 0, 2).
    """
    # The nearest other pole is at |eps| = 1/3 or beyond, so aliasing is below (3 radius)^count.
    orders = last - low
    count = orders + 4
    decades = digits // count + 2
    needed = digits + orders * decades + 2
    with mp.workdps(needed + 10):
        points = [mp.expjpi(mp.mpf(2 * j + 1) / count) / 10**decades for j in range(count)]
        columns = zip(*(function(eps, needed) for eps in points))
        return [
            [mp.fdot(column, [eps**-k for eps in points]) / count for k in range(low, last + 1)] for column in columns
        ]


def first(x, via=(), digits=25):
    """[f], continued from 0 to x along the straight lines through the points `via`."""
    with mp.workdps(digits + 10):
        start, value = mp.mpf(0), mp.mpf(1)
        for end in map(_number, [*via, x]):

            def h(y, start=start):
                """Exp[ArcTan[y - 2] - ArcTan[start - 2]], continuous along any straight line from start."""
                return ((y - 2 + 1j) / (start - 2 + 1j)) ** 0.5j * ((y - 2 - 1j) / (start - 2 - 1j)) ** -0.5j

            corners = [start + (end - start) * k / 8 for k in range(9)]
            value = (value + mp.quad(lambda y: h(y) / (y + 2), corners)) / h(end)
            start = end
        return [value]


def bubble(s, m2, eps, digits=25):
    """[T, B] on the physical sheet. They have a pole at eps = 0."""
    with mp.workdps(digits + 10):
        s, m2, eps = map(_number, (s, m2, eps))
        tadpole = mp.gamma(eps) * m2**-eps
        return [tadpole, tadpole * _gauss_above(1, eps, 1.5, s / (4 * m2))]


def vacuum(s, eps, digits=25):
    """[B, P] on the physical sheet. They have a pole at eps = 0."""
    with mp.workdps(digits + 10):
        s, eps = map(_number, (s, eps))
        return [_gauss_above(1, eps, 1.5, s / 4) / eps, _gauss_above(2, eps, 2.5, s / 4) / eps]


def sunrise(s, m2, eps=0, digits=25):
    """[T, S, S1] on the physical sheet, anywhere but on the threshold."""
    with mp.workdps(digits + 10):
        s, m2, eps = map(_number, (s, m2, eps))
        moments = _bessel_moments(3, s / m2, eps, digits)[:2]
        return [mp.gamma(1 + eps) ** 2 * m2 ** (-2 * eps), *(m2 ** (-1 - 2 * eps) * value for value in moments)]


def banana(s, eps=0, digits=25):
    """[T, B, B1, B2] on the physical sheet, anywhere but on the threshold."""
    with mp.workdps(digits + 10):
        s, eps = map(_number, (s, eps))
        return [mp.gamma(1 + eps) ** 3, *_bessel_moments(4, s, eps, digits)]


def box(u, v, eps, digits=25):
    """[g1, ..., g6]. One of u, v must be positive; the other is anywhere in the closed upper half plane."""
    with mp.workdps(digits + 10):
        u, v, eps = map(_number, (u, v, eps))
        if v.imag or v.real <= 0:
            assert not u.imag and u.real > 0
            g1, g2, g3, g4, g5, g6 = box(v, u, eps, digits)
            return [g1, g3, g2, g5, g4, g6]
        x, y = -1 / u, -1 / v  # s/4 and t/4

        def integral(integrand, z):
            """From 0 to 1, passing above the branch point at 1/z."""
            return _tanh_sinh(integrand, [0, 0.5 + 0.25j, 1] if z.imag or z.real > 0 else [0, 0.5, 1], digits)

        def triangle(z):
            return integral(lambda w: _gauss_above(1, 1 + eps, 1.5, z * w), z) / 2

        def divided_difference(w):
            # Of the three Feynman parameters, two integrate to z 2F1(1, 2 + eps; 5/2; z) at these two arguments.
            a, b = x * w, y * (1 - w)
            if abs(a - b) < mp.eps**0.5:
                return mp.diff(lambda z: z * mp.hyp2f1(1, 2 + eps, 2.5, z), (a + b) / 2)
            return (a * _gauss_above(1, 2 + eps, 2.5, a) - b * _gauss_above(1, 2 + eps, 2.5, b)) / (a - b)

        return [
            mp.mpf(1),
            -2 * eps * x * mp.sqrt(1 + u) * _gauss_above(1, 1 + eps, 1.5, x),
            -2 * eps * y * mp.sqrt(1 + v) * _gauss_above(1, 1 + eps, 1.5, y),
            -4 * eps**2 * x * triangle(x),
            -4 * eps**2 * y * triangle(y),
            16 * eps**2 * x * y * mp.sqrt(1 + u + v) * (1 + eps) / 6 * integral(divided_difference, x),
        ]


def _number(value):
    return mp.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else mp.mpmathify(value)


def _ball(value):
    return acb(arb(mp.mpf(value.real)), arb(mp.mpf(value.imag)))


@contextmanager
def _arb_precision(bits):
    saved, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = saved


def _accurate(function):
    """function() from Arb, at whatever precision makes it as accurate as mpmath's numbers are."""
    for factor in 1, 2, 4, 8, 16:
        with _arb_precision(factor * mp.prec + 40):
            value = function()
            if value.rel_accuracy_bits() >= mp.prec - 10:
                return mp.mpc(mp.mpf(value.real.mid()), mp.mpf(value.imag.mid()))
    raise ArithmeticError("the function is singular")


def _gauss_above(a, b, c, z):
    """2F1 for real a and c; on the cut, the value above it."""
    if not z.imag and z.real > 1:
        return mp.conj(_accurate(lambda: _ball(z).hypgeom_2f1(a, _ball(mp.conj(b)), c)))
    return _accurate(lambda: _ball(z).hypgeom_2f1(a, _ball(b), c))


def _tanh_sinh(integrand, corners, digits):
    with mp.workdps(digits):
        return mp.quad(integrand, corners)


def _bessel_moments(lines, s, eps, digits):
    """(s d/ds)^k, for k = 0, 1, 2, of the graph with this many lines of unit mass between two points.

    In position space, with nu = d/2 - 1 = -eps and G = 2 (2/r)^nu BesselK[nu, r], the graph is
    Integrate[(r/2)^(2 nu + 1) j G^lines, {r, 0, Infinity}], where j = (2/z)^nu BesselI[nu, z] and z = Sqrt[s] r.
    """
    if s.imag < 0:
        return [mp.conj(value) for value in _bessel_moments(lines, mp.conj(s), mp.conj(eps), digits)]
    nu, root = -eps, mp.sqrt(s)

    def bessel(kind, order, z):
        return _accurate(lambda: getattr(_ball(z), "bessel_" + kind)(_ball(order)))

    def along_ray(rate, angle, pair):
        """The integral along r = rho Exp[I angle], with pair(z) in place of BesselI[nu, z], BesselI[nu + 1, z].

        The integrand falls as Exp[-rate r]. The rule is the trapezoidal one in w, where rho ~ Exp[w - Exp[-w]].
        """
        step, totals = mp.mpf(1.4) / digits, [0, 0, 0]
        unit = mp.expj(angle) / abs(rate)
        start, stop = -mp.log(2 * digits), mp.log(4 * digits + 20) + 0.2
        for w in mp.arange(start, stop, step):
            r = unit * mp.exp(w - mp.exp(-w))
            weight = step * r * (1 + mp.exp(-w)) * (r / 2) ** (2 * nu + 1)
            weight *= (2 * (r / 2) ** -nu * bessel("k", nu, r)) ** lines
            if not s:
                totals[0] += weight * mp.rgamma(1 + nu)
                continue
            z = root * r
            weight *= (root / 2) ** -nu * r**-nu
            lower, upper = pair(z)
            for k, value in enumerate([lower, z / 2 * upper, z * z / 4 * lower - nu * z / 2 * upper]):
                totals[k] += weight * value
        return totals

    if abs(s) < 1:
        return along_ray(lines - root.real, 0, lambda z: (bessel("i", nu, z), bessel("i", nu + 1, z)))
    # Above threshold the integrand grows along the real axis. For Im z > 0,
    # I Pi BesselI[nu, z] = BesselK[nu, -z] - Exp[I Pi nu] BesselK[nu, z], and each term falls along a ray of its own.
    phase = mp.expjpi(nu)
    gap = lines - root
    angle = min(max(abs(mp.arg(gap)), mp.pi / 16), 3 * mp.pi / 4)
    growing = along_ray(gap, angle, lambda z: (bessel("k", nu, -z), bessel("k", nu + 1, -z)))
    falling = along_ray(
        lines + root, -mp.arg(lines + root), lambda z: (-phase * bessel("k", nu, z), phase * bessel("k", nu + 1, z))
    )
    return [(a + b) / (1j * mp.pi) for a, b in zip(growing, falling)]
