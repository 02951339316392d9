import ast
import io
import os
import pickle
import subprocess
import sys
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import pytest
from scipy.optimize import rosen, rosen_der

import optframe as of
from optframe._support.legible import Text
from optframe._support.spelling import spelt_for
from optframe._support.warning import warn
from optframe.bench.markup import Table
from optframe.cli import main

SOURCES = sorted(Path(of.__file__).parent.rglob("*.py"))
narrow = pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])


@contextmanager
def console(encoding):
    """A strict stdout, and a function that reads what was printed."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with redirect_stdout(stream):
        yield lambda: stream.buffer.getvalue().decode(encoding)
        assert (sys.stdout, stream.errors) == (stream, "strict")


@pytest.mark.parametrize(
    ("text", "spelt"),
    [
        ("gᵀd ≤ −α‖g‖²", "g^T d <= -alpha||g||^2"),
        ("c₁αλ, γ′(0), f₊ − f", "c_1 alpha lambda, gamma'(0), f_+ - f"),
        ("G⁻¹ 10⁻³⁰ xₖ₊₁ β_k", "G^-1 10^-30 x_(k+1) beta_k"),
        ("2√(mL) ≠ ∞ … ½Δ", "2 sqrt(mL) != inf ... (1/2)Delta"),
        ("Moré–Garbow, 3 µs, x ∈ ℝⁿ", "More-Garbow, 3 us, x in R^n"),
        ("‖g‖‖d‖", "||g|| ||d||"),
        ("A ⊗ B", "A <circled times> B"),
        ("名 \udcff \udfff", r"\u540d \udcff \udfff"),
    ],
)
def test_formulas_in_ascii(text, spelt):
    assert spelt_for(text, "ascii") == spelt


def test_what_an_encoding_has_is_kept():
    assert spelt_for("Moré: ‖g‖² × G⁻¹", "cp1252") == "Moré: ||g||² × G^-1"
    assert spelt_for("1 − ρ²", "cp1252") == "1 - rho²"
    assert spelt_for("α ≤ ‖g‖", "cp437") == "α ≤ ||g||"


def test_every_symbol_in_the_package_has_a_spelling():
    marks = {mark for source in SOURCES for mark in source.read_text("utf-8") if not mark.isascii()}
    assert [mark for mark in marks if "\\" in spelt_for(mark, "ascii")] == []


def test_no_builtin_error_or_direct_warning_has_symbols_that_skip_legible():
    """Our own exception classes and `warn` see to themselves. Elsewhere write ASCII, or call `legible`."""
    builtin, faults = {"ValueError", "TypeError", "RuntimeError", "ImportError", "warnings.warn"}, []
    for source in SOURCES:
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Name | ast.Attribute):
                call = ast.unparse(node) if ast.unparse(node.func) in builtin else ""
                faults += [f"{source.name}:{node.lineno}"] * (not call.isascii() and "legible(" not in call)
    assert faults == []


@narrow
def test_results_reports_tables_and_errors_can_be_printed(encoding):
    report = of.theory.Report("title", (of.theory.Outcome("Part", "gᵀd < 0", (), ""),))
    with console(encoding) as printed:
        result = of.minimize(rosen, [-1.2, 1], jac=rosen_der, method="bfgs", gtol=1e-5, options={"disp": True})
        blamed = of.minimize(rosen, [-1.2, 1], jac=lambda x: -rosen_der(x))
        print(result.message, "> " + blamed.message, result.hess_inv, report, [report.outcomes])
        print(of.check_gradient(rosen, [-1.2, 1], lambda x: -rosen_der(x)))
        print(Table(["method"], [["long λ‡"]]).markdown(), *(of.problems.get(n).title for n in of.problems.names()))
        print(of.Incompatible("needs sᵀy > 0"))
        with pytest.warns(UserWarning, match=r"\|\|g\|\|"):
            warn("‖g‖")
        text = printed()
    assert result.success
    for piece in ("nfev: ", "along -g the measured", "Part: g^T d < 0", "long lambda", "needs s^T y > 0"):
        assert piece.lower() in text.lower()
    assert "\\" not in text


def test_text_keeps_its_symbols_as_data():
    text = Text("‖g‖")
    with console("ascii"):
        assert (f"{text:>6}", str(text), text.encode()) == (" ||g||", "||g||", "‖g‖".encode())
        assert pickle.loads(pickle.dumps(text)) == "‖g‖"


@narrow
@pytest.mark.parametrize(("command", "shown"), [("describe cg", "g^T d"), ("bench --help", "max|g|"), ("list", "^T")])
def test_the_command_line_spells_formulas_out(encoding, command, shown):
    with console(encoding) as printed:
        with pytest.raises(SystemExit, match="0"):
            main(command.split())
        text = printed()
    assert shown in text
    assert "\\u" not in text
    assert "â" not in text  # as UTF-8 would look


def test_help_is_legible_in_a_program_with_a_code_page():
    script = (
        "import optframe as of\nfor x in of.directions, of.contracts, of.searches, of.problems, of.minimize: help(x)"
    )
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment, check=True)
    assert b"||g||" in done.stdout
    assert b"\\u" not in done.stdout
