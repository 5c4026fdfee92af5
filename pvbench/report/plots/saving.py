"""Save a figure in the format that its file name asks for."""

from pathlib import Path
from typing import Any

from pvbench.errors import InputError, suggestion

FORMATS = (".html", ".svg", ".pdf", ".png")


def backend_for(path: str | Path) -> str:
    """The HoloViews backend that draws `path`: bokeh for a page, matplotlib for a picture."""
    suffix = Path(path).suffix.lower()
    if suffix not in FORMATS:
        raise InputError(f"cannot tell the format of `{path}`: {suggestion(suffix, FORMATS)}")
    return "bokeh" if suffix == ".html" else "matplotlib"


def save_figure(figure: Any, path: str | Path, title: str = "pvbench") -> None:
    """Write a figure to a file.

    Parameters
    ----------
    figure
        A HoloViews figure.
    path
        It ends in .svg, .pdf, .png or .html. A page needs no network to open.
    title
        The title of a page.

    Returns
    -------
    None
        The folder is made if it is not there.

    Examples
    --------
    >>> figure = pvbench.report.figures.boxes("runs.zarr", where={"temperature": 33})
    >>> pvbench.save_figure(figure, "boxes.html")
    """
    import holoviews as hv

    path, backend = Path(path), backend_for(path)
    drawn = hv.render(figure, backend=backend)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if backend == "bokeh":
            from bokeh.embed import file_html
            from bokeh.resources import INLINE

            path.write_text(file_html(drawn, INLINE, title=title), encoding="utf-8")
        else:
            drawn.savefig(path, bbox_inches="tight", dpi=150)
    except OSError as error:
        raise InputError(f"cannot write `{path}`: {error.strerror}") from error
