"""Write `algorithms.md` from the declarations and from `check-figures.csv`."""
# ruff: noqa: E501 (rows of Markdown tables cannot be broken)

import csv
import json
import textwrap
from pathlib import Path
from typing import Any

from pvbench.algorithms.declaration import Algorithm
from pvbench.algorithms.parameters import Choice, Derived, Flag, Parameter
from pvbench.algorithms.registry import builtin_algorithm, builtin_names

FOLDER = Path(__file__).parent

INTRODUCTION = """\
# Algorithms

<!-- Written by `python docs/make_algorithms.py`. Edit that, or an algorithm's declaration. -->

Name one in a study, and set any of its parameters; the rest take the defaults below. To add your
own, see [Adding an algorithm](adding-an-algorithm.md).

| fidelity | meaning |
|---|---|
| published | follows the published rules as far as we could check them; its notes give each gap and departure |
| reconstruction | we had only an outline, or a central rule was missing; **a result says nothing firm about the published method** |
| generic | a textbook version, as the solar-cell papers' operators are unknown to us; likewise no verdict on them |
| library | someone else's code, run through the same evaluator; its version is part of a run's identity |
"""

RULES = """\
## Rules that all share

- D is the dimension. First points are uniform in the box, and a side is the box's width in one
  dimension.
- Every call of the objective counts, including the first population, scouts and local searches. A
  run ends at its exact budget, in mid-generation if need be, and its result is the best point ever
  evaluated. Only `newton`, `reduced-form` and `linear-identification` end sooner by themselves.
- A schedule published in generations follows the share of the budget that is spent.
- A value that is not finite counts as +inf.
- Tuning ranges are our choice.

| `repair` | a coordinate outside the box |
|---|---|
| `reinit` | is drawn anew, uniformly |
| `clip` | goes to the bound |
| `midpoint` | goes halfway from the parent to the bound |
| `reflect` | is mirrored in the bound, then clipped |

## Time and memory

The time of a run is in proportion to its budget, and grows no faster than the logarithm of the
population. Two exceptions are `tlbo` and `tlabc` without `running_mean`.

A run holds two to seven copies of its population, at 8 bytes for each coordinate. `cmaes` also holds
two D by D matrices, and `made` one. A study is refused, also by `--dry-run`, if one run needs more
memory than the machine or `ulimit -v` allows. Each worker does one run at a time, so use fewer
workers for large runs. If a cluster's workers have more memory than the machine that starts the
study, set the environment variable `PVBENCH_RUN_MEMORY` to their memory in GB.

## What was checked against what

| algorithms | source of the rules |
|---|---|
| `tade`, `rcr-ijade`, `iabc`; `jade` and the update of `pso` | the text of the solar-cell papers that propose or use them |
| `code`, `sade`, `cuckoo` | the authors' own programs; the first two as kept in the GitHub repository `ai-se/self_adaptive_DE` |
| `jde` | J. Zhang's program in that repository |
| `de` | the solar-cell papers, and a statistical comparison with `scipy-de` |
| `degl`, `shade`, `lshade`, `abc`, `jaya`, `ijaya`, `tlbo`, `tlabc`, `gwo` | public programs and secondary descriptions, not the original text |
| `hs`, and the outlines of the other reconstructions and generic versions | not checked against the original text or program |

Citations of works that we did not read come from the reference lists of those that we did, or are
unchecked.
"""

FIGURES = """\
## Check figures

All are on `rtc-france` with the residual objective. Ours are over seeds 0 to 99, on x86-64 with
AVX-512, from `python docs/check_figures.py`. Success is reaching an RMSE of 1e-3, and "to target"
is the mean number of evaluations that the successful runs took. In each cell ours comes first, and
the source's follows in brackets.

The prototype is a separate, throwaway implementation of the same rules. Agreeing with it shows that
the code does what is described here, not that this is what the authors ran. Gong & Cai is their
2013 paper in Solar Energy 94; the authors of the DE study and of the TADE paper are unknown to us.

A figure **in bold** differs by more than 3.5 standard errors plus rounding (success rates: by
Fisher's exact test at the same level). The tests repeat this comparison. A single published run of
a random method is listed under the median and not tested; the budgets behind those of `ga`, `sa`
and `pattern-search` are unknown.
"""

REASONS = {
    ("de", "DE study"): "The study gives no F, CR or population. Ours are a guess, and do better.",
    ("sade", "Gong & Cai"): "Ours does better on the double diode. The cause is unknown: of its "
    "settings we know only the population, and `jde` and `code` lean the same way.",
    ("degl", "Gong & Cai"): "Ours is far better. The paper names no variant, and with F = 0.6 the "
    "success rates come close to its own, so it probably used other settings.",
    ("satlbo", "TADE paper"): "Our reconstruction falls short of the published method.",
    ("gwocs", "TADE paper"): "Our reconstruction falls short of the published method.",
}
REMARKS = """\
Three gaps pass the test but deserve a word.

- `cuckoo` succeeds less often than the prototype's 50 runs did. Over 600 seeds its rate is 0.19, and
  a separate NumPy version of Yang's program gives 0.20 over 300 runs.
- `pattern-search` fails in 6 of 600 seeds, which lifts its mean; 50 runs can easily miss that.
- `ighs` is far from its published run even at the published budget, so our reconstruction probably
  lacks something.
"""


def page() -> str:
    algorithms = [builtin_algorithm(name) for name in sorted(builtin_names())]
    overview = _table(
        ("name", "method", "fidelity"),
        [(f"[`{a.name}`](#{a.name})", a.title, a.fidelity) for a in algorithms],
    )
    with (FOLDER / "check-figures.csv").open(encoding="utf-8") as file:
        rows = [_figures(row) for row in csv.DictReader(file)]
    columns = ("algorithm", "model", "budget", "source (runs)", "median", "mean", "success")
    reasons = [(f"`{name}`", source, why) for (name, source), why in REASONS.items()]
    parts = [INTRODUCTION, overview, RULES, "## Reference", *map(_section, algorithms), FIGURES]
    parts += [_table((*columns, "to target"), rows), "### Why some differ"]
    parts += [_table(("algorithm", "source", "reason"), reasons), REMARKS]
    return "\n\n".join(part.strip() for part in parts) + "\n"


def _section(algorithm: Algorithm) -> str:
    facts = [f"{algorithm.title}.", f"{algorithm.citation}."]
    if algorithm.fidelity in ("reconstruction", "generic"):
        facts.append("**Reconstruction.**" if algorithm.fidelity != "generic" else "**Generic.**")
    if algorithm.models:
        facts.append(f"It needs a curve, with the model {' or '.join(algorithm.models)}.")
    if not algorithm.random:
        facts.append("The seed makes no difference.")
    if algorithm.adaptive:
        facts.append("It can record a history of F, CR and the population size.")
    if algorithm.requires:
        facts.append(f"It needs the package `{algorithm.requires}`.")
    paragraphs = [textwrap.fill(text, 100) for text in (" ".join(facts), algorithm.notes)]
    header = ("parameter", "meaning", "default", "valid", "tuned over")
    table = _table(header, [_parameter(parameter) for parameter in algorithm.parameters])
    return "\n\n".join([f"### {algorithm.name}", *paragraphs, table])


def _parameter(parameter: Parameter) -> tuple[str, ...]:
    meaning, tune = parameter.meaning, parameter.tune
    if parameter.when:
        meaning += (
            f"; only if `{parameter.when[0]}` is {' or '.join(map(_value, parameter.when[1]))}"
        )
    if tune is None or isinstance(tune, Derived):
        tuned = str(tune or "")
    elif isinstance(parameter, Choice | Flag):
        everything = len(tune) == len(getattr(parameter, "options", (False, True)))
        tuned = "all" if everything else ", ".join(map(_value, tune))
    else:
        tuned = f"{tune[0]:g} to {tune[1]:g}"
    tuned += ", log" if tuned and parameter.log else ""
    return f"`{parameter.name}`", meaning, _value(parameter.default), parameter.valid, tuned


def _value(value: Any) -> str:
    if isinstance(value, bool | tuple):
        return json.dumps(value)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _figures(row: dict[str, str]) -> tuple[str, ...]:
    settings = json.loads(row["settings"] or "{}")
    name = f"`{row['algorithm']}`" + "".join(f", {k} = {_value(v)}" for k, v in settings.items())
    cells = []
    for figure in ("median", "mean", "success", "to_target"):
        cell = row[f"our_{figure}"] + (f" ({row[figure]})" if row[figure] else "")
        cells.append(f"**{cell}**" if figure in row["differs"].split() else cell)
    source = f"{row['source']} ({row['runs']})" if row["source"] else "none"
    return name, row["model"], f"{int(row['budget']):,}", source, *cells


def _table(header: tuple[str, ...], rows: list[Any]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


if __name__ == "__main__":
    (FOLDER / "algorithms.md").write_text(page(), encoding="utf-8")
