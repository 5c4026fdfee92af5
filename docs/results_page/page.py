"""Fill the templates from the stores."""

from pathlib import Path

import jinja2

import pvbench
from pvbench.report import figures
from results_page.field import Field
from results_page.markup import FILTERS
from results_page.queries import Store
from results_page.studies import FIELDS, PAPERS

PAGES = ("results.md", "reproductions.md")


def write(folder: Path, output: Path) -> None:
    stores = {name: Store(name, folder) for name in (*FIELDS, *PAPERS)}
    linear, reduced = (Field(stores[name]) for name in FIELDS)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= FILTERS
    values = {"stores": stores, "linear": linear, "reduced": reduced}
    values |= {"published": {name: stores[name].ask("published") for name in PAPERS}}
    values |= {"audit": pvbench.audit(), "version": pvbench.__version__}
    values |= {"titles": {one["name"]: one["title"] for one in pvbench.available("algorithms")}}
    texts = {page: templates.get_template(f"{page}.jinja").render(values) for page in PAGES}
    picture = output / "images" / "ranks.png"
    figures.rank_intervals(linear.store.runs, where=linear.where, measure="aocc", save=picture)
    for page, text in texts.items():
        (output / page).write_text(text, encoding="utf-8")
