"""Our `dot` in Graphviz, and our LaTeX in pdfTeX."""

import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SPECIFICATIONS = sorted((ROOT / "specs").rglob("*.ptss"))

LONG_TERM = 'import "std/core" label a[int] init fold + for i in 1..3000: a[i].nil'
WIDE_RULE = 'import "std/core" label a[int] def P = ' + " + ".join(f"a[{i}].nil" for i in range(900)) + " init P"
MANY_PREMISES = "label a, b[int] op P var i: int rule r: all i where i in 1..4000 { P -/b[i]-> } => P -a-> P"
ACCENTS = 'import "std/ccs" label café, α_1 def Ünï_x = café.~α_1.nil init Ünï_x'


def ptss(folder, text, *arguments):
    (folder / "s.ptss").write_text(text)
    subprocess.run([os.environ["PTSS"], *arguments], cwd=folder, check=True)


def compile_latex(folder):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "out.tex"]
    ran = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    assert ran.returncode == 0, ran.stdout[-1500:].decode(errors="replace")


@pytest.mark.parametrize(
    ("text", "states"),
    [((ROOT / "specs/die.ptss").read_text(), 13), (LONG_TERM.replace("a[i]", "a[i % 2]"), 2), (ACCENTS, 3)],
    ids=["die", "long", "accents"],
)
def test_graphviz_lays_out_a_system(tmp_path, text, states):
    ptss(tmp_path, text, "run", "s.ptss", "-o", "out.dot")
    ran = subprocess.run(["dot", "-Tplain", "out.dot"], cwd=tmp_path, capture_output=True, text=True, check=True)
    nodes = re.findall(r"^node s\d+ ", ran.stdout, re.MULTILINE)
    assert (len(nodes), ran.stderr) == (states, "")


@pytest.mark.parametrize("path", SPECIFICATIONS, ids=lambda path: path.stem)
def test_the_rules_of_each_specification_compile(tmp_path, path):
    ptss(tmp_path, "", "latex", path, "--all", "-o", "out.tex")
    compile_latex(tmp_path)


@pytest.mark.parametrize("text", [WIDE_RULE, ACCENTS], ids=["wide", "accents"])
def test_awkward_rules_compile(tmp_path, text):
    ptss(tmp_path, text, "latex", "s.ptss", "-o", "out.tex")
    compile_latex(tmp_path)


@pytest.mark.parametrize(
    ("text", "literal"),
    [
        (ACCENTS, "Ünï_x || nil -café-> _"),
        (ACCENTS, "Ünï_x -/α_1->"),
        (LONG_TERM, "fold + for i in 1..9000: a[i].nil -a[9000]-> _"),
        (MANY_PREMISES, "P -a-> P"),
    ],
    ids=["accents", "negative", "long", "many"],
)
def test_a_proof_compiles(tmp_path, text, literal):
    ptss(tmp_path, text, "explain", "s.ptss", literal, "-o", "out.tex")
    compile_latex(tmp_path)
