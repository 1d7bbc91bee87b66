"""When a run's numbers cannot be trusted: the figures that show it, and a remedy."""

from __future__ import annotations

from typing import Any

import numpy as np

from mgcore.game import Game
from mgcore.results import mean_and_error

# A run is unsettled when one of these signs exceeds its limit by two standard errors.
SIGNS = (
    (0.01, "phi changes by {:.3f} if the first half of the window is left out"),
    (0.01, "{:.1%} of the agents have an unused option that is still catching up"),
    (0.10, "the volatility differs by {:.0%} between the two halves of the window"),
)
LARGEST_FIELD = 0.25  # in units of the noise √(αH); there χ comes out about 5% too low
NO_TRADE = (
    "Nobody traded in the measured steps. An agent who may abstain needs a score above 0, and "
    "scores cannot rise in an empty market. Add producers (n_p > 0) or a reward (epsilon < 0)."
)


def drift_advice(signs: list[Any], agents: int, batch_steps: float, longer: int) -> str | None:
    """`signs` has those of each sample. `longer` is the number of steps to propose."""
    found = []
    for values, (limit, words) in zip(zip(*signs), SIGNS):
        mean, error = mean_and_error(values)
        if len(values) == 1:  # the error of a count of agents
            error = np.sqrt(np.abs(mean) / agents)
        if np.any(np.abs(mean) - 2 * error > limit):
            found.append(words.format(np.abs(mean).max()))
    if batch_steps < 10:
        found.append(f"a window of {batch_steps:.2g} batch steps is too short to tell")
    remedy = f"Try burn_in={longer}, steps={longer}."
    return f"The run has not settled: {'; '.join(found)}. {remedy}" if found else None


def field_advice(field: float, alphas: Any, H: Any) -> str | None:
    """What to do if the field is too large for a linear response. It adds to the noise √(αH)."""
    noise = np.sqrt(np.multiply(alphas, H)).min()
    if field <= LARGEST_FIELD * noise:
        return None
    if noise < 1e-9:
        return "H is 0, so no field is small against √(αH), and chi is not a susceptibility."
    return (
        f"The field {field:g} is too large against √(αH) = {noise:.2g}, so chi comes out too low. "
        f"Try field={noise / 10:.1g}, with more samples."
    )


def response_advice(chi: Any, game: Game, batch_steps: float) -> str | None:
    """What to do if the run was too short for the response, which takes about 1/m steps."""
    if np.all((1 + chi) / np.multiply(game.alphas, game.weights) < batch_steps / 2):
        return None
    return (
        "The response to the field was still growing, so chi is only a lower bound. Try a longer "
        "burn_in. Past the transition chi is infinite, and grows with it."
    )
