"""A run's state inside a pickle.

The state holds the user's rules. So it is pickled apart from the run's numbers, which are then
stored even if a rule cannot be, and load even where a rule is missing.
"""

import inspect
import io
import pickle
from dataclasses import fields, replace
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

from mgcore.simulation.draw import Draw
from mgcore.simulation.record import Request
from mgcore.simulation.state import Disturbance, Paused, RunState, head_start

FORMAT = 2
# Format 1 is that of release 0.4. These stand in for the classes that it names.
FORMAT_1_CLASSES = {
    ("mgcore.simulation.sample", "Plan"): SimpleNamespace,
    ("mgcore.simulation.sample", "Paused"): Paused,
    ("mgcore.simulation.measure", "Request"): Request,
}


class PickledState(NamedTuple):
    """A `RunState` without its tables, which the run has. Or the reason why there is none."""

    data: bytes = b""
    refusal: str = ""
    format: int = FORMAT

    @classmethod
    def of(cls, state: RunState) -> Self:
        try:
            return cls(_pickle_module().dumps(replace(state, own_draws=())))
        except Exception as error:  # a rule's own code may raise anything
            return cls(refusal=f"it is a copy, and its rules could not be pickled: {error}")

    @classmethod
    def of_format_1(cls, stored: bytes | str) -> Self:
        return cls(stored, format=1) if isinstance(stored, bytes) else cls(refusal=stored)

    def load(self, own_draws: tuple[Draw, ...]) -> RunState:
        if self.refusal:
            raise ValueError(f"this run cannot resume: {self.refusal}")
        if self.format > FORMAT:
            raise ValueError(
                f"this run cannot resume: a newer mgcore pickled its state, in format {self.format}"
            )
        try:
            state = _Loader(io.BytesIO(self.data)).load()
        except Exception as error:  # here too
            raise ValueError(f"this run cannot resume: its rules did not load: {error}") from error
        if self.format == 1:
            return _from_format_1(state, own_draws)
        return replace(state, own_draws=own_draws)


NO_STATE = PickledState(refusal="it was not made by simulate of release 0.4 or later")


def _pickle_module() -> Any:
    """cloudpickle if that is what pickles the run, since it can carry any rule; or else pickle.

    Python does not tell an object who asks for its state, so only the callers show it.
    """
    frame = inspect.currentframe()
    while frame:
        if "cloudpickle" in frame.f_globals.get("__name__", "").split("."):
            import cloudpickle

            return cloudpickle
        frame = frame.f_back
    return pickle


class _Loader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) in FORMAT_1_CLASSES:
            return FORMAT_1_CLASSES[module, name]
        try:
            return super().find_class(module, name)
        except (AttributeError, ImportError) as error:
            raise pickle.UnpicklingError(
                f"{module}.{name} is missing here. Define it or install it, and resume again"
            ) from error


def _from_format_1(plan: SimpleNamespace, own_draws: tuple[Draw, ...]) -> RunState:
    """That format does not say when scores or tables were given. Take the latest time possible."""
    was_given_some = plan.start is not None or bool(own_draws)
    last_resumed = plan.clock - plan.burn_in - plan.steps
    disturbance = Disturbance(
        clock=last_resumed if was_given_some else 0,
        head_start=head_start(plan.layout, plan.start, plan.rules.bias),
    )
    has_rules = any(rule is not None for rules in plan.own_rules for rule in rules)
    known: dict[str, Any] = vars(plan) | {
        "own_draws": own_draws,
        "disturbance": disturbance,
        "plain": plan.plain or has_rules,
    }
    return RunState(**{field.name: known[field.name] for field in fields(RunState)})
