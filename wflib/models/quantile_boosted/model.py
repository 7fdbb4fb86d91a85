"""Quantiles of power from every site's weather and from recent power."""

import lightgbm
import numpy as np

from wflib.data import Dataset, Known
from wflib.data.checks import TOTAL
from wflib.data.times import in_hours
from wflib.errors import InputError
from wflib.models.base import Forecaster
from wflib.models.boosted.inputs import BoostedInputs
from wflib.models.boosted.trees import SETTINGS, check_effort_and_seed
from wflib.models.boosted.weather import FEWEST_CASES, FOLDS, moments
from wflib.models.quantile_boosted import spread
from wflib.models.quantile_boosted.cases import Cases, cases_at, training_cases
from wflib.progress import progress

MOST_ROWS = 200_000
ROWS_AT_ONCE = 40_000
BAND_ENDS = (2, 8)
FEWEST_TO_STRETCH = 500


class QuantileBoosted(Forecaster):
    """Quantiles for each site and the total, from the weather and from recent power.

    Small networks and LightGBM estimate power from the weather, a regression corrects that with the
    newest errors, and networks trained on the pinball loss spread it into quantiles. Each stage
    learns from the errors that the one before it made out of sample. The total has quantiles of its
    own, which are not the sum of the sites'. The point forecast is the median. There is no forecast
    for a target with no weather, nor for a site with no history.

    Parameters
    ----------
    effort : scales the number of trees, networks and training rows. 0.25 suits a quick look.
    random_state : the seed.

    References
    ----------
    Taylor (2000), A quantile regression neural network approach to estimating the conditional
    density of multiperiod returns, Journal of Forecasting 19(4), 299-311.
    """

    def __init__(self, effort: float = 1.0, random_state: int = 0) -> None:
        self.effort = effort
        self.random_state = random_state

    @property
    def needs_weather(self) -> bool:
        return True

    def targets(self, dataset: Dataset) -> list[str]:
        return dataset.series_names

    def learn(self, dataset: Dataset) -> None:
        check_effort_and_seed(self.effort, self.random_state)
        rng = np.random.default_rng(self.random_state)
        networks = FOLDS * max(round(2 * self.effort), 1)
        with progress("Learning quantiles", 3) as advance:
            self.inputs_ = BoostedInputs(networks, "absolute", self.random_state)
            self.inputs_.fit(dataset, self.leads_, self.sites_, self.scale_)
            most = max(int(MOST_ROWS * self.effort) // len(self.sites_), 1000)
            cases, power = training_cases(self.inputs_, dataset, most, rng)
            power[np.isnan(cases.guess)] = np.nan
            if (~np.isnan(power)).sum() < FEWEST_CASES:
                raise InputError(
                    f"Under {FEWEST_CASES} targets from {dataset.start} to {dataset.end} had a "
                    "forecast of wind speed at these leads. Train on more, or use shorter leads."
                )
            advance(1)
            self._grow_trees(cases, power)
            advance(1)
            self._learn_spread(cases, power, rng)
            advance(1)

    def infer(self, known: Known) -> np.ndarray:
        return self._at_levels(known, np.array([0.5]))[..., 0]

    def infer_quantiles(self, known: Known) -> np.ndarray:
        assert self.levels_ is not None
        return self._at_levels(known, self.levels_)

    def _at_levels(self, known: Known, levels: np.ndarray) -> np.ndarray:
        hours, count = in_hours(self.leads_), len(self.sites_)
        power = np.empty((len(known.origins), len(hours), count, len(levels)))
        origins_at_once = max(ROWS_AT_ONCE // (count * min(len(hours), 24)), 1)
        for first in range(0, len(power), origins_at_once):
            rows = slice(first, first + origins_at_once)
            part = known.dataset.known_at(known.origins[rows])
            recent = self.inputs_.recent(part)
            leads_at_once = max(ROWS_AT_ONCE // (count * len(part.origins)), 1)
            for start in range(0, len(hours), leads_at_once):
                leads = slice(start, start + leads_at_once)
                cases = cases_at(self.inputs_, part, recent, hours[leads])
                knots = self._knots(cases, *self._features(cases))
                knots = spread.stretched(knots, self.stretch_[self._groups(cases)])
                quantiles = spread.at_levels(knots, levels).clip(0, 1)
                power[rows, leads] = quantiles.reshape(len(part.origins), -1, count, len(levels))
        return power * self.scale_[:, None]

    def _grow_trees(self, cases: Cases, power: np.ndarray) -> None:
        trees = max(round(100 * self.effort), 10)
        settings = SETTINGS | {
            "objective": "huber",
            "alpha": 0.1,
            "learning_rate": min(5 / trees, 0.2),
            "seed": self.random_state,
        }
        self.boosters_ = []
        for fold in range(FOLDS):
            rows = _outside(fold, cases, power)
            table = lightgbm.Dataset(cases.weather[rows], (power - cases.guess)[rows])
            self.boosters_.append(lightgbm.train(settings, table, trees))

    def _learn_spread(self, cases: Cases, power: np.ndarray, rng: np.random.Generator) -> None:
        features, centre = self._features(cases)
        seen = ~np.isnan(power)
        self.moments_ = moments(features[seen])
        standard, series = self._standardised(features), np.indices(power.shape)[1]
        columns = standard, series, centre.astype(np.float32), power.astype(np.float32)
        updates = max(int(2500 * min(self.effort, 1)), 300)
        self.weights_ = []
        for member in range(FOLDS * max(round(self.effort), 1)):
            rows = _outside(member % FOLDS, cases, power)
            x, place, start, y = (column[rows] for column in columns)
            self.weights_.append(
                spread.train_spread(x, place, start, y, len(self.sites_), updates, rng)
            )
        knots, groups = self._knots(cases, features, centre), self._groups(cases)
        self.stretch_ = np.ones((2 * (len(BAND_ENDS) + 1), len(spread.KNOTS)))
        for group in range(len(self.stretch_)):
            rows = seen & (groups == group)
            if rows.sum() >= FEWEST_TO_STRETCH:
                self.stretch_[group] = spread.best_stretch(knots[rows], power[rows])

    def _features(self, cases: Cases) -> tuple[np.ndarray, np.ndarray]:
        """The quantile networks' features, and the central estimate that they start from."""
        boost = np.zeros_like(cases.guess)
        for fold, booster in enumerate(self.boosters_):
            rows = np.isin(cases.fold, (fold, -1))[:, None] & ~np.isnan(cases.guess)
            if rows.any():
                boost[rows] += booster.predict(cases.weather[rows])
        boost[cases.fold < 0] /= FOLDS
        centre = np.clip(cases.guess + boost + cases.correction, 0, 1)
        fleet = self.inputs_.fleet_mean(centre)[:, None] - centre
        columns = [centre, centre * (1 - centre), boost, cases.correction, fleet]
        return np.dstack([*columns, cases.context]), centre

    def _knots(self, cases: Cases, features: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """(case, series, knot). A time in training is answered by networks that did not see it."""
        standard, series = self._standardised(features), np.indices(centre.shape)[1]
        knots = np.zeros((*centre.shape, len(spread.KNOTS)))
        for member, weights in enumerate(self.weights_):
            rows = np.isin(cases.fold, (member % FOLDS, -1))[:, None] & ~np.isnan(centre)
            # Double precision, lest a forecast depend on how many others are made with it.
            x = standard[rows].astype(float)
            knots[rows] += spread.knot_quantiles(weights, x, series[rows], centre[rows])
        knots[np.isnan(centre)] = np.nan
        votes = np.where(cases.fold < 0, len(self.weights_), len(self.weights_) // FOLDS)
        return np.sort(knots / votes[:, None, None], axis=-1)

    def _standardised(self, features: np.ndarray) -> np.ndarray:
        standard = ((features - self.moments_[0]) / self.moments_[1]).astype(np.float32)
        standard[np.isnan(standard)] = 0
        return standard.clip(-6, 6)

    def _groups(self, cases: Cases) -> np.ndarray:
        """(case, series). The sites, and the total, are calibrated apart in each band of leads."""
        is_total = np.array([site == TOTAL for site in self.sites_])
        return 2 * np.searchsorted(BAND_ENDS, cases.hours)[:, None] + is_total


def _outside(fold: int, cases: Cases, power: np.ndarray) -> np.ndarray:
    """The rows with power outside `fold`, or all with power if that leaves too few."""
    seen = ~np.isnan(power)
    rows = seen & (cases.fold != fold)[:, None]
    return rows if rows.sum() >= FEWEST_CASES else seen
