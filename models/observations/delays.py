"""How complete each of the latest periods is, and how uncertain that is.

The shares come from a chain ladder on the reverse hazards: of a period's count at each age, the part that came at that
age. Recent snapshots weigh more, each weekday has its own, and a place's are shrunk toward its peers'. The same
estimate is replayed at each past snapshot. Its errors there give the doubt, how much of it periods share, how fast the
delays drift, and how much they lengthen in a surge.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from models import tuning
from models.engine.jit import Floats
from models.observations.triangle import Snapshots, Triangle
from models.schema.reports import Reports
from models.timeline import Timeline

_TINY = 1e-9
# Keeps one wild revision from deciding a hazard, or an error from deciding the doubt.
_LOWEST_HAZARD, _LARGEST_ERROR = -1.0, 2.0
_LARGEST_DOUBT, _REWEIGHTINGS, _NEIGHBOURS = 1.5, 4, 7


@dataclass(frozen=True)
class Lateness:
    """For each step."""

    completeness: Floats
    """NaN where it is incomplete by an unknown amount."""
    doubt: Floats
    """The standard deviation of its logarithm."""
    shared: float = tuning.SHARED_DOUBT
    """The part of that variance which neighbouring periods have in common."""
    can_fall: bool = False

    @classmethod
    def stated(cls, shares: Sequence[float | None], timeline: Timeline) -> "Lateness":
        completeness = np.ones(timeline.steps)
        completeness[timeline.reported[len(timeline.reported) - len(shares) :]] = np.array(shares, dtype=float)
        doubt = np.nan_to_num(tuning.DELAY_DOUBT * _still_to_come(completeness), nan=tuning.UNKNOWN_DOUBT)
        return cls(completeness, doubt, can_fall=bool((completeness > 1).any()))


def learned_lateness(reports: Reports, timeline: Timeline, as_of: int | None) -> Lateness | None:
    """None until the reports have shown how counts are revised."""
    own = reports.rows.by(as_of)
    peers = reports.peers.rows.by(as_of) if reports.peers and reports.peers.rows.by(as_of).values.size else None
    if not (fullest := peers or own).values.size:
        return None
    snapshots = Snapshots.of(fullest, timeline, as_of)
    slots, replayed = snapshots.slots, tuning.REPLAYED_WEEKS * snapshots.slots // (4 if snapshots.slots > 1 else 1)
    kept = replayed + round(2 * slots * tuning.DELAY_HALF_LIVES[-1])
    ladder = None
    for rows in filter(None, (peers, own)):
        triangle = snapshots.triangle(rows, fullest, kept)
        if ladder is None and np.sum((triangle.totals * triangle.seen).any(axis=1)) < tuning.FEWEST_REVISIONS:
            return None
        ladder = _Ladder(triangle, slots, replayed, ladder)
    assert ladder is not None
    ages = len(snapshots.days) - 1 - np.arange(timeline.steps)
    within = np.clip(ages, 0, snapshots.ages - 1)
    completeness, doubt = np.where(ages < 0, 0.0, ladder.completeness[within]), ladder.doubt[within]
    filling = np.maximum.accumulate(np.maximum(np.abs(1 - completeness), doubt)) >= tuning.FILLING
    can_fall = bool((fullest.values[fullest.reported > snapshots.days[-min(kept, len(snapshots.days))]] < 0).any())
    return Lateness(np.where(filling, completeness, 1.0), filling * doubt, ladder.shared, can_fall)


class _Ladder:
    def __init__(self, triangle: Triangle, slots: int, replayed: int, peers: "_Ladder | None") -> None:
        self._triangle, self._slots, self._count = triangle, slots, min(replayed, len(triangle.added))
        self._added = _without_lumps(triangle, slots)
        self.hazards: list[Floats] = [
            self._hazards(half_life * slots, peers.hazards[index] if peers else None)
            for index, half_life in enumerate(tuning.DELAY_HALF_LIVES)
        ]
        recency = 0.5 ** (np.arange(len(triangle.added))[::-1] / (tuning.REPLAY_HALF_LIFE * slots))
        sizes = recency @ (triangle.totals * triangle.seen) + 1
        changes, lumps = (
            np.append(np.cumsum((recency @ (np.abs(each) * triangle.seen) / sizes)[:0:-1])[::-1], 0.0)
            for each in (self._added, triangle.added - self._added)
        )
        self._recency = recency[-self._count :, None]
        self._unsettled: Floats = peers._unsettled if peers else changes
        """How much of a count is usually still to change at each age, up or down."""
        self._scale = np.maximum(np.sqrt(self._unsettled * np.minimum(self._unsettled, 1.0)), _TINY)

        candidates = np.array([self._shares(each) for each in self.hazards])
        losses = np.array([self._loss(each) for each in candidates])
        # Inverse mean squared errors, sharpened since the candidates' errors are much alike.
        shares = np.average(candidates, axis=0, weights=(losses.min() / losses) ** 4)
        errors, noise, weights = self._errors(shares)
        self.relative: float = peers.relative if peers else tuning.DELAY_DOUBT**2
        """The variance of the errors, in units of the scale."""
        self.doubt, weights = self._doubt(errors, noise, weights)
        self.doubt = np.hypot(self.doubt, np.minimum(2 * lumps, tuning.LUMP_DOUBT))
        self.shared = self._shared(errors, noise, weights)
        self.completeness: Floats = shares[-1] * self._correction(shares, errors, weights)

    def _doubt(self, errors: Floats, noise: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """The scale of Student-t errors at each age, by reweighting; and the weights that the errors end with."""
        scale, pseudo, prior, tail = self._scale, tuning.DOUBT_PRIOR_PERIODS, self.relative, tuning.DELAY_TAIL
        by_age = np.full(len(scale), prior)
        for _ in range(_REWEIGHTINGS):
            variances = by_age * scale**2
            trust = (tail + 1) / (tail + errors**2 / (variances + noise))
            # Each error counts by how much of it is not the chance of small numbers.
            telling, excess = weights * (variances / (variances + noise)) ** 2, (trust * errors**2 - noise) / scale**2
            common = _one_for_each_snapshot(telling * np.minimum(scale, 1.0), telling)
            self.relative = max(float((np.sum(common * excess) + pseudo * prior) / (common.sum() + pseudo)), 1e-3)
            by_age = (np.sum(telling * excess, axis=0) + pseudo * self.relative) / (telling.sum(axis=0) + pseudo)
            by_age = np.maximum(by_age, self.relative / 4)
        return np.minimum(tuning.DOUBT_WIDENING * scale * np.sqrt(by_age), _LARGEST_DOUBT), telling * trust

    def _shared(self, errors: Floats, noise: Floats, weights: Floats) -> float:
        """The correlation of the errors of neighbouring periods in one snapshot."""
        doubt, pseudo = np.maximum(self.doubt, _TINY), tuning.DOUBT_PRIOR_PERIODS
        standard, pairs = errors / doubt, np.sqrt(weights[:, 1:] * weights[:, :-1])
        together = np.sum(pairs * standard[:, 1:] * standard[:, :-1]) + pseudo * tuning.SHARED_DOUBT
        apart = np.sum(pairs * (standard**2 - noise / doubt**2)[:, 1:]) + pseudo
        return float(np.clip(together / max(apart, _TINY), 0.1, 0.95))

    def _correction(self, shares: Floats, errors: Floats, weights: Floats) -> Floats:
        """A ridge regression of past errors on how far the latest weeks stood above those that taught the delays."""
        totals, recent = self._triangle.totals[-self._count :], 3 * self._slots
        latest, earlier = (
            np.log((totals[:, :ages].sum(axis=1) + 5 * ages / recent) / (shares[:, :ages].sum(axis=1) + _TINY))
            for ages in (recent, 3 * recent)
        )
        surge = np.clip(latest - earlier, -1.0, 1.0)[:, None]
        weights = _one_for_each_snapshot(weights * np.minimum(self._scale, 1.0), weights)
        penalty = tuning.SURGE_PRIOR_PERIODS * (np.mean(surge**2) + _TINY)
        errors = errors / self._scale
        slope = np.sum(weights * surge * errors) / (np.sum(weights * surge**2) + penalty)
        # No office gets quicker for having more to report.
        slope = min(slope, 0.0)
        # The intercept is how far the ladder lags behind a steady drift.
        lag = np.sum(weights * (errors - slope * surge)) / (weights.sum() + tuning.LAG_PRIOR_PERIODS * self._slots)
        return np.asarray(np.exp((lag + slope * surge[-1]) * self._scale))

    def _hazards(self, half_life: float, borrowed: Floats | None) -> Floats:
        """Replayed snapshots by the slot of a later snapshot by age, each from what had been seen by then."""
        triangle, slots = self._triangle, self._slots
        rows = np.arange(len(triangle.added))
        elapsed = rows[-self._count :, None] - rows
        weights = np.where(elapsed >= 0, 0.5 ** (np.abs(elapsed) / half_life), 0.0)
        added, totals = (
            np.stack([weights[:, slot::slots] @ (each * triangle.seen)[slot::slots] for slot in range(slots)], axis=1)
            for each in (self._added, triangle.totals)
        )
        if borrowed is not None:
            prior, strength = borrowed, np.array(tuning.BORROWED_CASES)
        else:
            prior = added.sum(axis=1, keepdims=True) / (totals.sum(axis=1, keepdims=True) + _TINY)
            # Some weekdays bring more reports than others, at every age.
            busy = (added[..., 1:].sum(axis=2) + 1) / ((prior * totals)[..., 1:].clip(0).sum(axis=2) + 1)
            prior = np.minimum(prior * busy[..., None].clip(0, slots), 1.0) if slots > 1 else prior
            weeks = np.maximum(weights.sum(axis=1) / slots, 1.0)[:, None, None]
            strength = tuning.WEEKDAY_PRIOR_WEEKS * totals.mean(axis=1, keepdims=True) / weeks + tuning.BORROWED_CASES
        return np.asarray(np.clip((added + strength * prior) / (totals + strength), _LOWEST_HAZARD, 1.0))

    def _shares(self, hazards: Floats) -> Floats:
        """Replayed snapshots by age: the product of one minus the hazard, over the ages to come."""
        count, slots, ages = hazards.shape
        # Along one period's life, the slot less the age stays the same.
        lives = (np.arange(slots)[:, None] + np.arange(ages)) % slots
        kept = 1 - hazards[:, lives, np.arange(ages)]
        shares = np.concatenate([np.cumprod(kept[..., :0:-1], axis=2)[..., ::-1], np.ones((count, slots, 1))], axis=2)
        rows = np.arange(len(self._triangle.added))[-count:, None]
        return np.asarray(shares[np.arange(count)[:, None], (rows - np.arange(ages)) % slots, np.arange(ages)])

    def _errors(self, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Of each past share's logarithm, against today's final count; its binomial variance; its weight."""
        triangle, (count, ages) = self._triangle, shares.shape
        rows, age = np.arange(count)[:, None], np.arange(ages)
        now = np.minimum(age + (count - 1 - rows), ages - 1)
        totals = triangle.totals[-count:]
        final = totals[rows + now - age, now] / np.maximum(shares[-1, now], tuning.SLIVER)
        expected = final * shares
        errors = np.clip(np.log((totals + 0.5) / (expected + 0.5)), -_LARGEST_ERROR, _LARGEST_ERROR)
        noise = (expected * np.clip(1 - shares, 0, 1) + 0.05) / (expected + 0.5) ** 2
        matured = 1 - self._unsettled[now] / (self._unsettled + _TINY)
        informed = np.cumsum(triangle.seen.any(axis=1))[-count:, None] >= tuning.FEWEST_REVISIONS
        usable = triangle.seen[-count:] & informed & (shares >= tuning.SLIVER) & (self._unsettled > _TINY)
        return errors, noise, self._recency * matured**2 * usable * (expected >= 1)

    def _loss(self, shares: Floats) -> float:
        errors, noise, weights = self._errors(shares)
        weights = weights / (1 + noise / tuning.DELAY_DOUBT**2) * np.minimum(self._unsettled, 1.0)
        return float((np.sum(weights * errors**2) + _TINY) / (weights.sum() + _TINY))


def _one_for_each_snapshot(weights: Floats, by_error: Floats) -> Floats:
    """Rescaled, since the errors of one snapshot are nearly one error."""
    return np.asarray(weights * by_error.max(axis=1).sum() / (weights.sum() + _TINY))


def _without_lumps(triangle: Triangle, slots: int) -> Floats:
    """What was added, with a one-off backlog or clean-up cut down to near its neighbours (Hampel's filter)."""
    added, totals = triangle.added.copy(), np.maximum(triangle.totals, 1.0)
    for slot in range(slots):
        rows = slot + slots * np.flatnonzero(triangle.seen[slot::slots].any(axis=1))
        if len(rows) < _NEIGHBOURS:
            continue
        hazards = added[rows] / totals[rows]
        firsts = np.clip(np.arange(len(rows)) - _NEIGHBOURS // 2, 0, len(rows) - _NEIGHBOURS)
        near = np.sort(hazards[firsts[:, None] + np.arange(_NEIGHBOURS)], axis=1)
        # The second lowest and second highest, so that a lump does not widen its own allowance.
        lowest, highest = near[:, 1], near[:, -2]
        allowed = tuning.LUMP * (highest - lowest + np.sqrt(np.abs(highest) / totals[rows]) + 1 / totals[rows])
        added[rows] = totals[rows] * np.clip(hazards, lowest - allowed, highest + allowed)
    return added


def _still_to_come(completeness: Floats) -> Floats:
    """About one less the share, and more than that for a small one."""
    return np.asarray(np.sqrt((completeness - 1) * np.log(np.maximum(completeness, tuning.SLIVER))))
