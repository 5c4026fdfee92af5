"""The folder for a paper, compiled by LaTeX and measured in the PDF."""

import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import pvbench

pytestmark = [pytest.mark.system, pytest.mark.filterwarnings("ignore:Glyph 20013")]
LABELS = ["a_b & {c}", "100% #1 $x^2$ ~\\", "λ-é-中", "a_long_name_without_a_space_in_it_v2"]
STUDY = {
    "name": "eight",
    "seeds": 12,
    "problems": [
        {"dataset": "rtc-france", "model": ["sdm", "ddm"], "budget": 4000},
        {"dataset": "photowatt-pwp201", "budget": 4000, "label": "pwp_201 & {module}"},
        {"function": ["sphere", "rastrigin", "ackley"], "dimension": 5, "budget": 4000},
    ],
    "algorithms": [
        *(
            {"name": "de", "label": label, "population": 12 + 8 * n}
            for n, label in enumerate(LABELS)
        ),
        {"name": "de", "strategy": "current-to-best/1/bin", "F": [0.5, 0.8], "CR": 0.9},
        {"name": ["jade", "tade"]},
    ],
}


def output(*command, folder):
    done = subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )
    assert done.returncode == 0, done.stdout[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    location = tmp_path_factory.mktemp("eight") / "eight.zarr"
    pvbench.run(STUDY, location, workers=1, progress=False)
    return location


@pytest.fixture(scope="module")
def compiled(store):
    if not (shutil.which("pdflatex") and shutil.which("pdftohtml")):
        pytest.skip("needs the packages texlive-latex-recommended and poppler-utils")
    with pytest.MonkeyPatch.context() as patch:
        # Figures for each curve and for one function: the other functions' are alike.
        patch.setattr("pvbench.report.paper.pictures.MOST_PROBLEMS", 4)
        folder = pvbench.paper(store, store.with_name("paper"), baseline=LABELS[0])
    for _ in range(2):
        output("pdflatex", "-halt-on-error", "-interaction=nonstopmode", "main", folder=folder)
    return folder


def test_nothing_overflows_and_every_reference_is_there(compiled):
    assert "[twocolumn]{article}" in (compiled / "main.tex").read_text()
    log = (compiled / "main.log").read_text(errors="replace")
    assert re.findall(".*(?:Overfull|too large|undefined|multiply defined).*", log) == []


def test_no_text_is_under_seven_points(compiled):
    command = "pdftohtml", "-xml", "-i", "-stdout", "-zoom", "3", "main.pdf"
    pages = ElementTree.fromstring(output(*command, folder=compiled))
    sizes = [float(font.get("size")) / 3 for font in pages.iter("fontspec")]
    assert min(sizes) >= 7
    assert "Type 3" not in output("pdffonts", "main.pdf", folder=compiled)
    text = " ".join("".join(one.itertext()) for one in pages.iter("text"))
    assert "a_b & {c}" in text and "Evaluations" in text  # So the figures' text was measured too.


def test_the_results_are_one_table(compiled):
    text = (compiled / "results.tex").read_text(encoding="utf-8")
    assert text.count(r"\toprule") == 1 and r"a\_b \& \{c\}" in text
    assert [line.count(" & ") for line in text.splitlines() if line.startswith("Mean &")] == [8] * 6


def test_figures_are_a_column_wide_in_truetype(compiled):
    figure = next(compiled.glob("convergence-*.pdf"))
    fonts = output("pdffonts", figure, folder=compiled).splitlines()[2:]
    assert fonts and all(re.search("TrueType .* yes", line) for line in fonts)
    width = re.search(r"Page size: +([\d.]+)", output("pdfinfo", figure, folder=compiled))[1]
    assert float(width) * 25.4 / 72 == pytest.approx(77, abs=0.5)


def test_the_methods_say_what_was_run(compiled):
    text = (compiled / "methods.tex").read_text(encoding="utf-8")
    for fact in ("4,000 evaluations", "seeds 0 to 11", f"pvbench {pvbench.__version__}", "NumPy"):
        assert fact in text
    assert r"de~\cite{storn1997}" in text
    assert "Easwarakhanthan" in (compiled / "references.tex").read_text(encoding="utf-8")


def test_writing_again_removes_what_is_stale_and_keeps_the_users_work(store, tmp_path):
    def write(function):
        return pvbench.paper(store, tmp_path, where={"function": function, "algorithm": "jade"})

    (tmp_path / "notes.txt").write_text("mine")
    write("sphere")
    write("ackley")
    assert not list(tmp_path.glob("*sphere*")) and list(tmp_path.glob("*ackley*"))
    (tmp_path / "methods.tex").write_text("edited")
    with pytest.raises(pvbench.InputError, match=r"your own work in `methods\.tex`"):
        write("sphere")
    assert [(tmp_path / n).read_text() for n in ("notes.txt", "methods.tex")] == ["mine", "edited"]
