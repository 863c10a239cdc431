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
        doubt = tuning.DELAY_DOUBT * _still_to_come(np.nan_to_num(completeness))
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
        self._triangle, self._slots = triangle, slots
        self._count = count = min(replayed, len(triangle.added))
        self.hazards: list[Floats] = [
            self._hazards(half_life * slots, peers.hazards[index] if peers else None)
            for index, half_life in enumerate(tuning.DELAY_HALF_LIVES)
        ]
        candidates = np.array([self._shares(each) for each in self.hazards])
        recency = 0.5 ** (np.arange(len(triangle.added))[::-1] / (tuning.REPLAY_HALF_LIFE * slots))
        changes = (recency @ (np.abs(triangle.added) * triangle.seen)) / (
            recency @ (triangle.totals * triangle.seen) + 1
        )
        # How much of a count is usually still to change at each age, up or down.
        unsettled = np.append(np.cumsum(changes[:0:-1])[::-1], 0.0)
        self._unsettled: Floats = unsettled if peers is None else np.maximum(peers._unsettled, _TINY)
        self._recency = recency[-count:, None]

        losses = np.array([self._loss(each) for each in candidates])
        # Inverse mean squared errors, sharpened since the candidates' errors are much alike.
        shares = np.average(candidates, axis=0, weights=(losses.min() / losses) ** 4)
        errors, noise, weights = self._errors(shares)
        scale = np.maximum(np.sqrt(self._unsettled * np.minimum(self._unsettled, 1.0)), _TINY)
        surge = self._surge(shares)
        precisions = weights * scale**2 / (noise + (tuning.DELAY_DOUBT * scale) ** 2)
        precisions *= weights.max(axis=1).sum() / (precisions.sum() + _TINY)
        prior = tuning.SURGE_PRIOR_PERIODS * (np.mean(surge**2) + _TINY)
        slope = np.sum(precisions * surge * errors / scale) / (np.sum(precisions * surge**2) + prior)
        self.completeness: Floats = shares[-1] * np.exp(min(slope, 0.0) * surge[-1] * scale)

        # Each error counts by how much of it is not the chance of small numbers.
        weights = weights * ((tuning.DELAY_DOUBT * scale) ** 2 / (noise + (tuning.DELAY_DOUBT * scale) ** 2)) ** 2
        excess = (errors**2 - noise) / scale**2
        pseudo, common = tuning.DOUBT_PRIOR_PERIODS, weights * np.minimum(scale, 1.0)
        common *= weights.max(axis=1).sum() / (common.sum() + _TINY)
        expected = peers.relative if peers else tuning.DELAY_DOUBT**2
        self.relative: float = max(float((np.sum(common * excess) + pseudo * expected) / (common.sum() + pseudo)), 1e-3)
        by_age = (np.sum(weights * excess, axis=0) + pseudo * self.relative) / (weights.sum(axis=0) + pseudo)
        self.doubt: Floats = np.minimum(scale * np.sqrt(np.maximum(by_age, self.relative / 4)), 1.5)
        standard, pairs = errors / np.maximum(self.doubt, _TINY), np.sqrt(weights[:, 1:] * weights[:, :-1])
        together = np.sum(pairs * standard[:, 1:] * standard[:, :-1]) + pseudo * tuning.SHARED_DOUBT
        apart = np.sum(pairs * (standard**2 - noise / np.maximum(self.doubt, _TINY) ** 2)[:, 1:]) + pseudo
        self.shared = float(np.clip(together / max(apart, _TINY), 0.1, 0.95))

    def _hazards(self, half_life: float, borrowed: Floats | None) -> Floats:
        """Replayed snapshots by the slot of a later snapshot by age, each from what had been seen by then."""
        triangle, slots = self._triangle, self._slots
        rows = np.arange(len(triangle.added))
        elapsed = rows[-self._count :, None] - rows
        weights = np.where(elapsed >= 0, 0.5 ** (np.abs(elapsed) / half_life), 0.0)
        added, totals = (
            np.stack([weights[:, slot::slots] @ (each * triangle.seen)[slot::slots] for slot in range(slots)], axis=1)
            for each in (triangle.added, triangle.totals)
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

    def _surge(self, shares: Floats) -> Floats:
        """At each replayed snapshot: how far the latest weeks' counts stood above those that taught the delays."""
        totals, recent = self._triangle.totals[-self._count :], 3 * self._slots
        latest = np.log((totals[:, :recent].sum(axis=1) + 5) / (shares[:, :recent].sum(axis=1) + _TINY))
        earlier = np.log((totals[:, : 3 * recent].sum(axis=1) + 15) / (shares[:, : 3 * recent].sum(axis=1) + _TINY))
        return np.asarray(np.clip(latest - earlier, -1.0, 1.0)[:, None])


def _still_to_come(completeness: Floats) -> Floats:
    """About one less the share, and more than that for a small one."""
    return np.asarray(np.sqrt((completeness - 1) * np.log(np.maximum(completeness, tuning.SLIVER))))
