"""Readings of the RPSO paper, beside its figures: ``python benchmarks/readings/rpso.py [III] [walls]``."""

import dataclasses
import sys
from functools import partial

import jax
import jax.numpy as jnp

import jaxpso
from jaxpso.algorithms.standard import StandardPSO
from jaxpso.core.box import Box, OpenBox, clip
from jaxpso.core.random import Draws
from jaxpso.core.swarm import Moment, Particles
from jaxpso.replication.papers.rpso import PAPER
from jaxpso.replication.readings import try_readings


class Reading(StandardPSO):
    """The standard update with further choices. Being numbers, all readings share a kernel."""

    first_speeds: tuple[float, float]  # As fractions of the range.
    limits_late: bool  # Whether the speed limit comes after the move.
    at_wall: float  # The factor on the velocity across a wall.

    def start(self, box: Box, draws: Draws) -> tuple[jax.Array, jax.Array]:
        (x, _), (low, high) = super().start(box, draws), self.first_speeds
        return x, (low + (high - low) * draws.uniform("velocity", x.shape)) * box.width[None, :]

    def steer(self, rows: Particles, turn: Moment) -> Particles:
        return rows.replace(velocity=self.velocity(rows, turn))

    def move(self, rows: Particles, turn: Moment) -> tuple[Particles, None]:
        limited = clip(rows.velocity, *(limit * turn.box.width[None, :] for limit in self.max_velocity))
        free = rows.position + jnp.where(self.limits_late, rows.velocity, limited)
        x = turn.box.clip(free)
        return rows.replace(position=x, velocity=jnp.where(x == free, limited, self.at_wall * limited)), None


RECIPES = {"max_velocity": (-0.2, 0.2), "first_speeds": (-0.2, 0.2), "limits_late": False, "at_wall": 1.0}
READINGS = {
    "as the recipes: clip, start within the speed limit": {},
    "stop at the wall": {"at_wall": 0.0},
    "speed limit 0.5": {"max_velocity": (-0.5, 0.5), "first_speeds": (-0.5, 0.5)},
    "speed limit after the move": {"limits_late": True},
    "start velocity from 0 to the range": {"first_speeds": (0.0, 1.0)},
}


def show(number: str, names: list[str], functions: list[str], runs: int) -> None:
    fields = {
        label: vars(each) for label, each in PAPER.experiments[PAPER.tables[number].experiments[0]].algorithms().items()
    }
    readings = {
        name: {label: Reading(**own | RECIPES | READINGS[name]) for label, own in fields.items()} for name in names
    }
    cells = try_readings(PAPER, number, readings, functions=functions, runs=runs, curve_points=0)
    cells["ours"] = cells["ours"].map("{:.3g}".format) + cells["verdict"].map({"agrees": " "}).fillna("*")
    index = ["function", "metric", "algorithm", "published"]
    print(cells.pivot(index=index, columns="reading", values="ours")[names].to_string())
    agreeing = (cells["verdict"] == "agrees").groupby([cells["reading"], cells["algorithm"]], sort=False).sum()
    print(agreeing.unstack(sort=False).assign(all=lambda counts: counts.sum(axis=1)))


def cec2015(number: int, walls: bool) -> jaxpso.Problem:
    problem = jaxpso.problem(f"cec2015/f{number}", 30)
    return problem if walls else problem.replace(box=OpenBox(1e6 * problem.lower, 1e6 * problem.upper, problem.box))


def walls() -> None:
    """Table IV's walls and iterations are chosen on f9 and f10. Its other four functions test the choice."""
    (name,) = PAPER.tables["IV"].experiments
    numbers = {"f9": 1, "f10": 2, "f11": 5, "f12": 8, "f13": 10, "f14": 14}
    for has_walls, iterations, functions, runs in [
        (True, 1000, ["f9", "f10"], 24),
        (False, 10_000, ["f9", "f10"], 8),
        (False, 1000, list(numbers), 24),
    ]:
        problems = {label: partial(cec2015, number, has_walls) for label, number in numbers.items()}
        experiment = dataclasses.replace(PAPER.experiments[name], problems=problems)
        paper = dataclasses.replace(PAPER, experiments={**PAPER.experiments, name: experiment})
        reading = {f"{'clip' if has_walls else 'no walls'}, {iterations}": experiment.algorithms()}
        cells = try_readings(paper, "IV", reading, functions=functions, runs=runs, iterations=iterations)
        print(cells.drop(columns=["table", "dim", "reason"]).to_string(index=False, float_format="{:.3g}".format))
        print(cells["verdict"].value_counts().to_dict(), flush=True)


if __name__ == "__main__":
    every = list(READINGS)
    parts = {
        "III": partial(show, "III", every, ["f1", "f3", "f4"], 24),
        "walls": walls,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
