import os
import re
import runpy
import shutil
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from helpers import ROOT, SAMPLES, read_wav, shell
from realdft_cli.cli.group import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|console|python)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page):
    shutil.copytree(SAMPLES, "sample_signals")
    for kind, text in blocks(page):
        if text.count("\nparallel ") and not shutil.which("parallel"):
            pytest.skip("needs GNU parallel")
        if kind == "python":
            with warnings.catch_warnings():
                exec(text, {})
        elif kind == "sh":
            done = shell(f"set -e\n{text}")
            assert done.status == 0, done.err
        else:
            command, expected = text.removeprefix("$ ").split("\n", 1)
            assert shell(command) == (0, expected.encode(), "")


@pytest.mark.parametrize("command", ["", *(name for name in COMMANDS if name != "view")])
def test_the_examples_in_help_run(realdft, command):
    shutil.copytree(SAMPLES, "sample_signals")
    shutil.copytree(SAMPLES, "recordings")
    shutil.copy(SAMPLES / "sensor_with_hum.csv", "scope.csv")
    for name in ("take", "in", "noise", "before", "after"):
        shutil.copy(SAMPLES / "rising_sweep.wav", f"{name}.wav")
    shutil.copy(SAMPLES / "distorted_tone.wav", "tone.wav")
    shutil.copy(SAMPLES / "noise_through_a_filter.wav", "pair.wav")
    examples = realdft(f"{command} --help").text.partition("Examples:\n")[2].partition("\n\n")[0]
    assert "realdft" in examples
    done = shell(f"set -e\narecord() {{ cat take.wav; }}\n{examples}")
    assert done.status == 0, done.err


def test_what_is_made_from_the_program_is_current():
    make = runpy.run_path(ROOT / "docs/make.py")
    assert (ROOT / "docs/reference.md").read_text("utf-8").split() == make["reference"]().split(), "run docs/make.py"
    assert (ROOT / "README.md").read_text("utf-8") == make["readme"](), "run docs/make.py"


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)[)#]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_ci_runs_the_readmes_test_command():
    command = next(line for line in (ROOT / "README.md").read_text("utf-8").splitlines() if line.endswith("/pytest"))
    assert command in (ROOT / ".ci/run").read_text()


def test_the_samples_are_what_their_script_makes():
    runpy.run_path(SAMPLES / "make.py")["main"](Path())
    assert {*os.listdir(), "make.py"} == set(os.listdir(SAMPLES)) - {"__pycache__"}
    for name in os.listdir():
        numbers = partial(np.loadtxt, delimiter=",", skiprows=1) if name.endswith(".csv") else read_wav
        np.testing.assert_allclose(numbers(name), numbers(SAMPLES / name), rtol=0, atol=1e-9)
