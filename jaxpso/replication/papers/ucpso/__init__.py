"""The UCPSO paper."""

from jaxpso.replication.papers.ucpso import points, timings
from jaxpso.replication.papers.ucpso.claims import CLAIMS
from jaxpso.replication.papers.ucpso.experiments import EXPERIMENTS, FITTED_W7, RECOMMENDED
from jaxpso.replication.papers.ucpso.figures import FIGURES
from jaxpso.replication.protocol import Cells, Paper, Table

_SETTINGS = [*EXPERIMENTS["table_4"].algorithms(), RECOMMENDED, *EXPERIMENTS["tables_5_6"].algorithms()]

PAPER = Paper(
    name="ucpso",
    citation="Zhang, Sheng, Lu and Shen 2021, UCPSO: A Uniform Initialized Particle Swarm Optimization Algorithm "
    "with Cosine Inertia Weight",
    experiments=EXPERIMENTS,
    tables={
        "4": Table("fifteen shapes of the cosine weight", ("table_4", "table_7"), aliases={RECOMMENDED: "PSO-wcos"}),
        "5": Table("the factor b1 for the best particles", ("tables_5_6",)),
        "6": Table("the factor b3 for the worst particles", ("tables_5_6",)),
        "7": Table("nine inertia weights on six functions", ("table_7",), aliases={"PSO-w7": FITTED_W7}),
        "8": Table("four initializations", ("table_8", "table_7"), aliases={"PSO-rand": "PSO-w1"}),
        "9": Table("seven algorithms on CEC2020, values with their bias", ("table_9",), raw=True),
        "10": Table(
            "timings, with ours scaled to give PSO the paper's",
            (),
            decimals=3,
            metrics=dict.fromkeys(["t0_seconds", "t1_seconds", "t2_seconds", "complexity"], timings.scaled),
            derived=True,  # Ours are scaled by a printed time.
        ),
        "12": Table(
            "the best and worst run on an FM sound wave",
            ("table_12",),
            decimals=dict.fromkeys(points.coordinates(points.SOUND), 3),
            metrics=points.coordinates(points.SOUND),
            derived=points.coordinates(points.SOUND),  # They are of the runs whose values are printed beside them.
        ),
        "13": Table(
            "the best and worst run on a stirred-tank reactor",
            ("table_13",),
            decimals=dict.fromkeys(points.coordinates(("u",)), 3),
            raw=True,
            metrics=points.coordinates(("u",)),
            derived=points.coordinates(("u",)),
        ),
    },
    figures=FIGURES,
    claims=CLAIMS,
    unavailable=[Cells("we have no specification of MCJPSO; the paper lists only its constants", algorithm="MCJPSO")],
    proposed=["UCPSO", "PSO-wcos", "PSO-uniform", *_SETTINGS],
    fitted=[
        Cells("the update order and each weight's formula", table="7", function="f2"),
        Cells("the walls", table="7", function=("f5", "f6")),
        Cells("the walls", ("4", "5", "6", "8"), ("a=(4/3,8/3,4/15)", "b1=2/3", "b3=1.5", "PSO-uniform"), "f6"),
        Cells("the weight in Tables 5 and 6", "5", "b1=2/3", "f2"),
        Cells("the first rank", "5", ("b1=1/2", "b1=1/5"), "f5"),
        Cells("the first rank", "6", ("b3=1.5", "b3=5"), "f4"),
        Cells("the walls and the speed limit", "9", ("PSO", "UCPSO"), ("F1", "F3")),
        Cells("the rivals were checked on them", "9", ("PSO-DLS", "EPSO", "HCLPSO", "GLPSO"), ("F2", "F3")),
        Cells("the problems' formulas", ("12", "13")),
    ],
    causes=[
        Cells(
            "the paper's is that of a swarm that does not reverse at the walls, as Algorithm 5 does",
            table="9",
            algorithm="UCPSO",
            function="F1",
            paper_is="higher",
        ),
        Cells(
            "a mean of exactly 20 is one run in 1,000 stuck on a wall, and none of ours was",
            algorithm=("a=(4/3,16/9,1/3)", "b3=3"),
            function="f4",
            paper_is="higher",
        ),
        Cells(
            "ranks counted from 0, under which five particles get b3 instead of six, give the paper's (tried on f4)",
            table="6",
            function=("f1", "f2", "f4"),
            paper_is="lower",
        ),
    ],
    remarks=[
        Cells("a larger speed limit comes nearer on F1, but spoils UCPSO's", "9", "PSO", paper_is="higher"),
        Cells("the paper timed MATLAB's interpreter and we time compiled code", table="10"),
    ],
)
