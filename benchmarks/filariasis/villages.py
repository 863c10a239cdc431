"""Made-up villages of individual people and whole worms, which share no code with the model that is judged.

People differ in how often they are bitten and in how readily they take the drugs, they die and are born, and worms must
pair to breed. The model has none of that.
"""

import numpy as np

from benchmarks.filariasis.sites import request_for
from benchmarks.forecast.jobs import result_of, table

VILLAGES, PEOPLE, EXAMINED, SURVEY_YEARS, LATER = 100, 3_000, 300, (0, 2, 4), 12


class Village:
    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        shape = random.uniform(0.05, 0.4)
        self._risk, self._reluctance = random.gamma(shape, 1 / shape, PEOPLE), random.standard_normal(PEOPLE)
        self._habit, self._kill = random.uniform(0.2, 0.8), random.uniform(0.3, 0.65)
        self._load, self._saturation = random.uniform(1, 6), random.uniform(0.5, 3)
        self._worms = random.poisson(self._load * self._risk)
        self._mf = self._fertile().astype(float)
        self._usual = self._mf @ self._risk
        for _ in range(10):
            self.pass_year()

    def _fertile(self) -> np.typing.NDArray[np.int64]:
        return np.where(self._worms > 1, self._worms, 0)

    def pass_year(self) -> None:
        random, biting = self.random, self.random.lognormal(0, 0.2)
        for _ in range(12):
            reservoir = self._mf @ self._risk / self._usual
            force = biting * (1 + self._saturation) * reservoir / (1 + self._saturation * reservoir)
            self._worms += random.poisson(0.012 * self._load * force * self._risk) - random.binomial(
                self._worms, 0.0104
            )
            self._mf += 0.1 * (self._fertile() - self._mf)
            newborn = random.random(PEOPLE) < 0.0016
            self._worms[newborn], self._mf[newborn] = 0, 0.0

    def treat(self, coverage: float) -> None:
        mood = np.sqrt(self._habit) * self._reluctance + np.sqrt(1 - self._habit) * self.random.standard_normal(PEOPLE)
        takes = mood < np.quantile(mood, coverage)
        self._worms[takes] = self.random.binomial(self._worms[takes], 1 - self._kill)
        self._mf[takes] *= 0.05

    @property
    def prevalence(self) -> float:
        """The share of people in whose blood a smear would find microfilariae."""
        return float(np.mean(1 - np.exp(-0.5 * self._mf)))


def main() -> None:
    held, errors, chances, outcomes = [], [], [], []
    for seed in range(VILLAGES):
        village, surveys, rounds, truths = Village(seed), {}, {}, []
        coverage = round(village.random.uniform(0.6, 0.88), 2)
        for year in range(SURVEY_YEARS[-1] + LATER + 1):
            truths.append(village.prevalence)
            if year in SURVEY_YEARS:
                surveys[year] = int(village.random.binomial(EXAMINED, truths[-1])), EXAMINED
            if year < SURVEY_YEARS[-1]:
                rounds[year] = coverage
            village.treat(coverage)
            village.pass_year()
        plan = result_of(request_for(surveys, rounds) | {"programme": {"years": LATER}})["programme"]["plans"][0]
        truth = np.array(truths[SURVEY_YEARS[-1] :])
        held.append((plan["lower"] <= truth) & (truth <= plan["upper"]))
        errors.append(np.log(plan["median"] / np.maximum(truth, 1e-6)))
        chances += plan["probability_below"]
        outcomes += list(truth < 0.01)
    columns = zip(range(LATER + 1), np.mean(held, axis=0), np.exp(np.median(errors, axis=0)), strict=True)
    rows = [[rounds, f"{share:.0%}", f"{ratio:.2f}"] for rounds, share, ratio in columns if rounds % 4 == 0]
    print(table(["More rounds", "Truth in the 95% interval", "Median over truth"], rows))
    sure = np.array(outcomes)[np.array(chances) >= 0.9]
    print(f"\nOf {len(sure)} years given a chance of 90% or more of being under 1%, {sure.sum()} were.")


if __name__ == "__main__":
    main()
