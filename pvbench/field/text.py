"""A newcomer's standing in plain words and in tables."""

from collections.abc import Iterator

from pvbench.analysis.marks import mark_notes
from pvbench.analysis.notes import counted, listed
from pvbench.analysis.text.document import written
from pvbench.analysis.text.markup import Bold, TextTable
from pvbench.analysis.text.ranking import leading_group, method
from pvbench.field.standing import Standing
from pvbench.study.labels import label_of

_MOST_NAMED = 8
# From what an entrant is to the newcomer, what the newcomer is to it.
_NEWCOMER_IS = {"behind": "ahead", "tie": "tie", "ahead": "behind", None: ""}
_RELATIONS = {"ahead": "is behind", "tie": "cannot be told from", "behind": "is ahead of"}
LEGEND = (
    "Ahead and behind speak of the whole ranking; a tie means that no difference was shown. Wins "
    "and losses are on single problems, by a signed-rank test with Holm's adjustment over the "
    "rivals. There, a tuned entrant's value for a seed is the median over its searches."
)


def format_standing(standing: Standing, format: str = "text") -> str:
    """As `text`, `markdown` or `latex`. The answer comes last, where a terminal leaves it."""
    tables = [problem_table(standing), ranking_table(standing)]
    small_print = [method(standing), LEGEND, *mark_notes(standing.names.values())]
    if format == "latex":
        return written([*tables, *verdict(standing)], [*small_print, *standing.notes], format)
    return written([*tables, " ".join(small_print), *verdict(standing)], standing.notes, format)


def verdict(standing: Standing) -> Iterator[str]:
    """Paragraphs: its place, who leads, and whom it is behind and ahead of."""
    rows = {row["config"]: row for row in standing}
    places = []
    for name in standing.meeting.newcomers:
        row = rows[name]
        place = 1 + sum(other["rank"] < row["rank"] for other in standing)
        places.append(
            f"{standing.names[name]} is in place {place} of {len(rows)}, with a mean rank of "
            f"{row['rank']:.1f} (95 % interval {row['low']:.1f} to {row['high']:.1f})."
        )
    yield " ".join(places)
    yield leading_group(standing)
    sentences: list[str] = []
    for against, relation in _RELATIONS.items():
        names = [
            standing.names[row["config"]]
            for row in standing
            if row["against_baseline"] == against and not row["newcomer"]
        ]
        subject = "It" if sentences else standing.names[standing.newcomer]
        if names:
            rivals = f"{counted(len(names), 'rival')}: {listed(names, _MOST_NAMED)}"
            sentences.append(f"{subject} {relation} {rivals}.")
    yield " ".join(sentences)


def ranking_table(standing: Standing) -> TextTable:
    contest, rows = standing.contest, []
    for row in standing:
        name, is_rival = standing.names[row["config"]], row["config"] != standing.newcomer
        rows.append(
            [
                Bold(name) if row["newcomer"] else name,
                f"{row['rank']:.1f}",
                f"[{row['low']:.1f}, {row['high']:.1f}]",
                "yes" * row["leading"],
                _NEWCOMER_IS[row["against_baseline"]] or "itself",
                *(str(len(row[f"newcomer_{key}"])) * is_rival for key in ("wins", "losses")),
            ]
        )
    caption = (
        f"mean ranks over {counted(len(contest.problems), 'problem')} of "
        f"{counted(len(contest.curves), 'curve')}{' that tuning never saw' * bool(standing.seen)}. "
        f"The last three columns are for {standing.newcomer}, against each"
    )
    header = ["entrant", "rank", "95 % interval", "leading", "newcomer is", "wins", "losses"]
    return TextTable("The field", caption, header, rows, anchor="tab:ranking")


def problem_table(standing: Standing) -> TextTable:
    results, rows = standing.results, []
    rivals = standing.tests[~standing.tests["a"].isin(standing.meeting.newcomers)]
    for problem, tests in rivals.groupby("problem", sort=False):
        here = results[results["problem"] == problem].set_index("config")
        own, best = here.loc[standing.newcomer], here.loc[tests["a"], "aocc"].idxmax()
        wins, losses = (tests["winner"] == tests[side] for side in "ba")
        rows.append(
            [
                str(problem),
                standing.names[best],
                *(f"{value:.3f}" for value in (here.loc[best, "aocc"], own["aocc"])),
                f"{own['success_rate']:.0%}",
                *(str(count.sum()) for count in (wins, losses)),
            ]
        )
    header = ["problem", "best rival", "its AOCC", "AOCC", "success", "beats", "loses to"]
    caption = f"the rival with the highest mean AOCC, and then {standing.newcomer}"
    return TextTable("On each problem", caption, header, rows, 2, anchor="tab:problems")


def settings_table(standing: Standing) -> TextTable:
    configs = standing.meeting.scorecard.header.configs
    own = len(standing.meeting.own.configs)
    rows = [
        [config.label, label_of("", config.settings).strip()]
        for config in [*configs[-own:], *configs[:-own]]
    ]
    return TextTable("Settings", "", ["config", "settings"], rows, 2, anchor="tab:settings")


def origin(standing: Standing) -> str:
    """Where the rivals' numbers come from."""
    field = standing.meeting.field
    made = field.environment
    tuning = ", effort at tuning" * (standing.meeting.own.options is not None)
    return (
        f"Their results ship with pvbench, under version {field.protocol} of its protocol: the "
        f"same problems, budget{tuning} and seeds. They were made by pvbench {made['pvbench']} "
        f"with numba {made['numba']}, on {made['cpu']} processors. For all entrants, AOCC is "
        "rounded to 0.00002 and the final gap to 0.1 %."
    )
