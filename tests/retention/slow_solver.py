"""The Bellman equation as it is written, on one dense grid: slow, plain and independent."""

import numpy as np
from scipy.optimize import newton
from scipy.signal import fftconvolve


class SlowSolver:
    """Good to about 1e-6 where a few hundred days carry all the weight."""

    def __init__(self, scenario, days=280, points=6001, width=3.5, own=None):
        """``own`` is a tenure and the posterior variance then, if it is not the scenario's."""
        self.start, self.variance = own or (0, scenario.prior_variance)
        self.scenario, self.days = scenario, days
        self.w = scenario.prior_mean + np.linspace(-width, width, points)

    def restart(self, m):
        s = self.scenario
        delay = s.discount_factor**s.vacancy_days
        return s.vacancy_cost * (1 - delay) / (1 - s.discount_factor) + delay * m

    def retire(self, m, n):
        return self.restart(m) + self.scenario.firing_cost * (
            n > self.scenario.probation_days or not self.scenario.probation_days
        )

    def keep_costs(self, m):
        """H_n(w) for n = 0, 1, ..."""
        s, w = self.scenario, self.w
        spacing, theta = w[1] - w[0], s.discount_factor
        value, rows = np.full(w.size, self.retire(m, self.days)), []
        for n in range(self.days, -1, -1):
            precision = s.noise_variance / self.variance + max(n - self.start, 0)
            step = np.sqrt(s.noise_variance / (precision * (precision + 1)))
            taps = int(8 * step / spacing) + 1
            kernel = np.exp(-0.5 * (np.arange(-taps, taps + 1) * spacing / step) ** 2)
            tomorrow = fftconvolve(np.pad(value, taps, "edge"), kernel / kernel.sum(), "valid")
            centre, variance = w + s.learning(n + 1), s.noise_variance * (1 + 1 / precision)
            today = np.exp(centre + variance / 2) if s.link == "log" else centre
            q = s.hazard(n + 1)
            quits = q * (self.restart(m) + s.quitting_cost)
            keep = s.unit_cost * today + theta * (quits + (1 - q) * tomorrow)
            review = n % s.review_every == 0 and n >= s.first_review
            value = np.minimum(keep, self.retire(m, n)) if review else keep
            rows.append(keep)
        return rows[::-1]

    def index(self, near):
        def excess(m):
            return self.scenario.hiring_cost + self.keep_costs(m)[0][self.w.size // 2] - m

        return newton(excess, 1.001 * near, x1=0.999 * near, rtol=1e-8, tol=1e-8)

    def boundary(self, m, tenures):
        rows = self.keep_costs(m)
        return [np.interp(self.retire(m, n), rows[n], self.w, left=-np.inf) for n in tenures]
