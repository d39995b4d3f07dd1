"""Random scenarios over ranges far wider than the paper's, for accuracy checks and tests."""

import math

import numpy as np

from retention import CURVES, Scenario

# The accuracy studies start here. Nothing was tuned on this seed or on those after it.
FRESH_SEED = 100_000


def random_scenario(seed: int) -> Scenario:
    """Every link and curve, hazards that fall and rise, and workers who get worse as well."""
    random = np.random.default_rng(seed)

    def log_uniform(low: float, high: float) -> float:
        return math.exp(random.uniform(math.log(low), math.log(high)))

    def sometimes(chance: float, value: float, otherwise: float = 0.0) -> float:
        return value if random.random() < chance else otherwise

    link = "log" if random.random() < 0.6 else "identity"
    curve = str(random.choice(list(CURVES)))
    size = 1.0 if link == "log" else log_uniform(0.1, 100)
    mean = size * random.uniform(-2, 2 if link == "log" else 10)
    prior_variance, noise_variance = log_uniform(1e-3, 4), log_uniform(1e-3, 10)
    discount = 1 - log_uniform(1e-4, 0.3)
    rate = sometimes(0.95, random.uniform(-1, 0.25))
    if curve == "linear":  # A rising cost must stay finite.
        rate *= 0.02 if rate < 0 or link != "log" else 1 - discount
    unit_cost = log_uniform(0.01, 100)
    day = unit_cost * (math.exp(mean + noise_variance / 2) if link == "log" else size)
    return Scenario(
        link=link,
        curve=curve,
        curve_scale=log_uniform(0.5, 200),
        learning_rate=size * rate,
        prior_mean=mean,
        prior_variance=size**2 * prior_variance,
        noise_variance=size**2 * noise_variance,
        quit_probability=sometimes(0.96, log_uniform(1e-3, 0.6)),
        quit_shape=sometimes(0.4, log_uniform(0.4, 2.5), otherwise=1.0),
        discount_factor=discount,
        unit_cost=unit_cost,
        hiring_cost=sometimes(0.5, day * log_uniform(0.01, 50)),
        firing_cost=sometimes(0.3, day * log_uniform(0.01, 50)),
        quitting_cost=sometimes(0.3, day * log_uniform(0.01, 50)),
    )


def random_terms(seed: int) -> Scenario:
    """Such a scenario with some of the terms of employment, at costs on its own scale."""
    s, random = random_scenario(seed), np.random.default_rng([seed, 1])
    size = math.exp(s.prior_mean + s.noise_variance / 2) if s.link == "log" else abs(s.prior_mean)
    day = s.unit_cost * size
    terms = (
        {"review_every": int(2 * 20 ** random.random())},
        {"first_review": int(2 * 60 ** random.random())},
        {
            "probation_days": int(150 ** random.random()),
            "firing_cost": day * 10 ** random.uniform(-1, 2),
        },
        {"vacancy_days": int(30 ** random.random()), "vacancy_cost": day * random.uniform(0.5, 4)},
    )
    chosen = (term for i, term in enumerate(terms) if i == seed % 4 or random.random() < 0.4)
    return s.replace(**{name: value for term in chosen for name, value in term.items()})
