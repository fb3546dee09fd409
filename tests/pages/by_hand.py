"""A population with a pandemic, and its figures worked out without the engine."""

import numpy as np
from scipy.linalg import expm
from scipy.ndimage import convolve
from scipy.optimize import minimize
from scipy.special import expit

AGES, YEARS = np.arange(111), np.arange(1970, 2024)
PANDEMIC = {2020: 1.3, 2021: 1.15, 2022: 1.05}
FRAILTY_VARIANCE = 0.15


def mean_frailty(age):
    return 1 / (1 + FRAILTY_VARIANCE * np.exp(-11) * np.expm1(0.11 * (age + 0.5)) / 0.11)


def level(year):
    """A fall of 1.5% a year, but for the pandemic."""
    return np.exp(-0.015 * (year - 2000)) * PANDEMIC.get(year, 1)


def hazard(age, year):
    """Gompertz lives with gamma frailty."""
    return np.exp(-11 + 0.11 * (age + 0.5)) * mean_frailty(age) * level(year)


def exposure(age):
    return np.round(2e6 * np.exp(-np.cumsum(hazard(AGES, 2000))))[age] + 1000


def rates(first=YEARS[0], last=YEARS[-1]):
    return np.column_stack([hazard(AGES, year) for year in range(first, last + 1)])


def closed(by_age, oldest=109):
    """To age 130, with the Kannisto curve of greatest likelihood from 95."""
    ages = np.arange(80, oldest + 1)
    lives = exposure(ages) / exposure(ages).sum()

    def curve(at, level_and_slope):
        return expit(level_and_slope[0] + level_and_slope[1] * (at - 90) / 10)

    def misfit(parameters):
        fitted = curve(ages, parameters)
        return lives @ (fitted - by_age[ages] * np.log(fitted))

    best = minimize(misfit, [-1, 1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-14})
    return np.concatenate([by_age[:95], curve(np.arange(95, 131), best.x)])


def annuity(hazards, interest=0.0):
    value, alive = 0.0, 1.0
    for decay in hazards + np.log1p(interest):
        value, alive = value + alive * (1 - np.exp(-decay)) / decay, alive * np.exp(-decay)
    return value


def expectancy(age, year, oldest=109):
    return annuity(closed(hazard(AGES, year), oldest)[age:])


def cohort(age, year):
    """By age, the rates of those who have `age` in `year`, had there been no pandemic."""
    return hazard(AGES, 2000) * np.exp(-0.015 * (year + AGES - age - 2000))


def kernel_sum(values, age_bandwidth, year_bandwidth):
    """Epanechnikov's weights, 1 at the centre, over ages 1 to 109."""
    age, year = (1 - (np.arange(1 - b, b) / b) ** 2 for b in (age_bandwidth, year_bandwidth))
    return convolve(values, np.outer(age, year), mode="constant")


def adult_counts(first, last):
    lives = np.outer(exposure(AGES), np.ones(last - first + 1))[1:110]
    return rates(first, last)[1:110] * lives, lives


def effective_parameters(first, last):
    """Of the local constant with bandwidths 2 and 3. Age 0 is smoothed over years alone."""
    lives = adult_counts(first, last)[1]
    infants = 1 / kernel_sum(np.ones((1, last - first + 1)), 1, 3)
    return (lives / kernel_sum(lives, 2, 3)).sum() + infants.sum()


def bias_corrected(first, last):
    """Ages 1 to 109, with bandwidths of 4 and a pilot's of 10."""
    deaths, lives = adult_counts(first, last)
    pilot = kernel_sum(deaths, 10, 10) / kernel_sum(lives, 10, 10)
    return pilot * kernel_sum(deaths, 4, 4) / kernel_sum(pilot * lives, 4, 4)


def lee_carter(first, origin, window):
    """By age from 65 to 99, the log rates of the origin and their yearly change."""
    logs = np.log(bias_corrected(first, origin)[64:99, -window:])
    mean = logs.mean(axis=1, keepdims=True)
    left, sizes, right = np.linalg.svd(logs - mean)
    fitted = mean + sizes[0] * np.outer(left[:, 0], right[0])
    return fitted[:, -1], (fitted[:, -1] - fitted[:, 0]) / (window - 1)


def years_in_each_state(mortality, age, to_age):
    """Healthy and ill, in the illness–death model, by the matrix exponential of each month."""
    chances, years = np.array([1.0, 0.0]), np.zeros(2)
    for exact in np.arange(age, to_age, 1 / 12) + 1 / 24:
        ill, well, die = np.exp(-7 + 0.06 * exact), np.exp(1 - 0.045 * exact), mortality[int(exact)]
        half_month = expm(np.array([[-ill - 0.6 * die, ill], [well, -well - 1.8 * die]]) / 24)
        years += chances @ half_month / 12
        chances = chances @ half_month @ half_month
    return years
