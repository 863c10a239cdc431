"""The request and result of a `perturbation` job."""

from typing import Literal

from pydantic import Field

from models.errors import InvalidRequest, require_known
from models.limits import Limits
from models.schema.job import JobRequest, JobResult, Note, Summary
from models.schema.simulate import Duration, Path
from models.validation import Name


class PerturbationRequest(JobRequest):
    """Follow two nearby starts, to tell instability from chaos."""

    kind: Literal["perturbation"] = Field(default="perturbation", description="The kind of job.")
    perturb: dict[Name, float] = Field(
        min_length=1, description="The amount to add to each state, for the second start."
    )
    duration: Duration = Field(description="How long to follow both, in the model's time unit.")
    points: int = Field(default=501, ge=21, lt=2**63, description="How many evenly spaced times to report, from 0.")

    @property
    def end(self) -> float:
        return self.duration

    def check(self, limits: Limits) -> None:
        super().check(limits)
        model = self.build_model()
        require_known("perturb", self.perturb, model.states, "a state of the model")
        moved = {name: model.initial_state[name] + amount for name, amount in self.perturb.items()}
        for name, value in moved.items():
            lowest, highest = model.bounds(name)
            if not max(lowest, -1e100) <= value <= min(highest, 1e100):
                cause = f"It moves {name} to {value:g}, outside its range."
                raise InvalidRequest.at(f"perturb.{name}", cause, "Use a smaller amount, or the other sign.")
        if all(value == model.initial_state[name] for name, value in moved.items()):
            raise InvalidRequest.at("perturb", "It is too small to change the start.", "Give a larger amount.")
        limits.require("max_observations", self.points, "points", "Use fewer points.")
        limits.require("max_result_values", self.points * (2 * len(model.states) + 2), "points", "Use fewer points.")
        evaluations = self.integrator.evaluations([self.duration / (self.points - 1)] * (self.points - 1))
        # Two paths, and a direction carried along one of them.
        limits.require("max_work", 5 * evaluations * model.size, "duration", "Use a shorter time or a larger step.")


class PerturbationResult(JobResult):
    """Two paths, how far apart they move, and whether that is chaos."""

    kind: Literal["perturbation"] = Field(default="perturbation", description="The kind of job.")
    conclusion: Note = Field(description="What the separation means, in one sentence.")
    times: list[float] = Field(description="From 0 to the duration.")
    reference: Path = Field(description="The path from the initial state.")
    perturbed: Path = Field(description="The path from the perturbed start.")
    separation: list[float] = Field(description="The Euclidean distance between the paths at each time.")
    final_separation: float = Field(description="The distance at the end.")
    lyapunov_exponent: float = Field(
        description="The largest, per unit of time, along the perturbed path after its first quarter."
    )
    chaotic: bool = Field(description="Whether nearby paths keep parting exponentially while the path stays bounded.")

    def summary(self) -> Summary:
        return Summary(text=self.conclusion.message)
