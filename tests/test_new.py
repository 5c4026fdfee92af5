"""The commands with which work on an algorithm starts."""

import os

import pytest

import pvbench
from pvbench.algorithms.registry import find_algorithm
from pvbench.algorithms.runner import Runner
from pvbench.cli.run_options import seeds_from
from pvbench.problems.functions import function_problem
from pvbench.study.file import seeds_of
from pvbench.study.starter import write_starter


@pytest.mark.parametrize(
    ("text", "seeds"),
    [("3", [0, 1, 2]), ("5-7", [5, 6, 7]), ("5..6", [5, 6]), ("7-7", [7]), ("3, 10,0", [3, 10, 0])],
)
def test_seeds_on_the_command_line(text, seeds):
    assert list(seeds_of(seeds_from(text))) == seeds


@pytest.mark.parametrize("text", ["0", "", "-1", "7-5", "5:7", "1,000", "1.5", "0-99999999999"])
def test_seeds_that_are_wrong_or_ambiguous(text):
    with pytest.raises(pvbench.InputError, match="seeds"):
        seeds_of(seeds_from(text))


@pytest.mark.parametrize(
    ("name", "original", "message"),
    [
        ("taken", None, "there already"),
        ("de", None, "try `my-de`"),
        ("random", None, "try `my-random`"),
        ('a"b', None, "letters, digits"),
        ("mine", "jadee", "jade"),
        ("mine", "scipy-de", "another library"),
    ],
)
def test_new_refuses_and_writes_nothing(tmp_path, name, original, message):
    (tmp_path / "taken.py").write_text("mine")
    with pytest.raises(pvbench.InputError, match=message):
        write_starter(f"{tmp_path}/{name}", original)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"taken.py": "mine"}


def test_the_shell_completes_studies(cli, tmp_path):
    (tmp_path / "demanding.toml").touch()
    asking = {"_PVBENCH_COMPLETE": "complete_bash", "COMP_WORDS": "pvbench run dem"}
    result = cli(env=os.environ | asking | {"COMP_CWORD": "2"})
    assert result.stdout.split() == ["demanding.toml", "demo"]


@pytest.mark.system
def test_a_copy_of_a_built_in_gives_its_results_until_it_is_edited(tmp_path):
    _, copy = write_starter(f"{tmp_path}/mine", "jade")

    def best(name):
        algorithm = find_algorithm(name, tmp_path)
        return Runner(algorithm, {"archive": True}, function_problem("sphere", 4), 900)(3).best

    assert best("mine.py:search") == best("jade")
    copy.write_text(copy.read_text().replace("mu_F = mu_CR = 0.5", "mu_F = mu_CR = 0.8"))
    assert best("mine.py:search") != best("jade")
