"""A table's text: reading the spec, and writing users' labels."""

import codecs
import csv
import io
from fractions import Fraction
from pathlib import Path

import pytest

import verify
from verify import InputError
from verify.report.escaping import csv_text, latex_text, markdown_text
from verify.report.tables import as_csv, as_latex, as_markdown
from verify.tables.results import Cell, Table
from verify.tables.spec import Change, load_spec

MODEL = '[[models]]\npre = "normal:0,1"\npost = "normal:1,1"\n'
SPEC = f'# café\narl = [1_000.1, "4/3", 2.00000000000000000001]\n{MODEL}label = "Größe €"\n'


def loaded(tmp_path, content):
    path = tmp_path / "spec.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_spec(path)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-32"),
        (b"", "cp1252"),
    ],
)
def test_a_spec_reads_exactly_however_it_was_saved(tmp_path, mark, encoding, ending):
    spec = loaded(tmp_path, mark + SPEC.replace("\n", ending).encode(encoding))
    assert spec.changes == (Change("Größe €", "normal:0,1", "normal:1,1"),)
    assert spec.arls == (Fraction(10001, 10), Fraction(4, 3), 2 + Fraction(1, 10**20))
    assert bool(spec.warnings) == (encoding == "cp1252")


def test_a_code_page_that_touches_only_comments_needs_no_warning(tmp_path):
    assert not loaded(tmp_path, f"# 変化点\narl = 2\n{MODEL}".encode("shift_jis")).warnings


def test_pasted_characters_spoil_nothing(tmp_path):
    spec = loaded(tmp_path, b"# caf\xe9\n" + SPEC.replace("= ", "=\xa0").encode())
    assert spec.changes[0].label == "Größe €"


def test_lists_of_laws_give_every_pair():
    laws = {"pre": ["poisson:1", "poisson:2"], "post": ["poisson:3", "poisson:4"]}
    spec = load_spec({"arl": range(2, 4), "models": [laws]})
    assert [c.pre[-1] + c.post[-1] for c in spec.changes] == ["13", "14", "23", "24"]
    assert spec.arls == (2, 3)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "models is missing"),
        (MODEL, "arl is missing"),
        (f"arl = []\n{MODEL}", "arl is missing or empty"),
        (f"arls = 2\n{MODEL}", "did you mean arl?"),
        (f"{MODEL}arl = 2", "move it above the first"),
        ('arl = 2\npre = "normal:0,1"', "move it below"),
        ('arl = 2\nmodels = ["normal:0,1"]', "not a pair of laws"),
        (f"arl = 2\n{MODEL}{MODEL.replace('normal', 'nromal')}", "model 2, unknown family"),
        (f"arl = [true]\n{MODEL}", "finite number"),
        (f"arl = inf\n{MODEL}", "finite number"),
        (f"arl = {'9' * 5000}\n{MODEL}", "huge number"),
        (f"arl = {'[' * 5000}", "nested too deeply"),
        (f"arl = 2\nrtol = 2\n{MODEL}", "rtol is a relative width"),
        (f"arl = 2\nrtol = 0.1\ndigits = 5\n{MODEL}", "not both"),
        (f"arl = 2\ntime_limit = 0\n{MODEL}", "time limit"),
        (f"arl = 4/3\n{MODEL}", "line 1"),
        ("title = \u201ca\u201d", "straight quotes"),
        ('title = "\\sigma"', "single quotes"),
        (f'arl = 2\n{MODEL}label = "\\beta"', "control character"),
        (f'arl = 2\n{MODEL}label = ["a", "b"]', "one label for each pair"),
        (f"arl = {list(range(2, 5003))}\n{MODEL}{MODEL}", "limit of 10,000 cells"),
        ("#" * 2**19, "larger than the limit"),
        (b"\x89PNG\r\n\x1a\n\x00", "not valid TOML"),
        ("arl = 2".encode("utf-16")[:-1], "damaged"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_spec_gets_one_message(tmp_path, content, cause):
    with pytest.raises(InputError) as refusal:
        loaded(tmp_path, content)
    assert cause in str(refusal.value)
    assert "spec.toml" in str(refusal.value) and "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("escape", "text", "written"),
    [
        (csv_text, "=SUM(A1)", "'=SUM(A1)"),
        (csv_text, "-1+A1", "'-1+A1"),
        (csv_text, "-0.5", "-0.5"),
        (markdown_text, "a|b <i> &lt; [x](y) *z*", r"a\|b &lt;i&gt; &amp;lt; \[x\](y) \*z\*"),
        (latex_text, r"\input{x} 5% a_b & $", r"\textbackslash{}input\{x\} 5\% a\_b \& \$"),
        (latex_text, "[1] a--b θω", r"{[}1{]} a-{}-b \ensuremath{\theta}\ensuremath{\omega}"),
    ],
)
def test_text_stays_text(escape, text, written):
    assert escape(text) == written


def made_up_table(label, models, arls):
    value, columns = Fraction(21, 11), tuple(map(Fraction, range(2, 2 + arls)))
    cells = tuple(Cell(label, "p", "q", arl, value, value, True) for arl in columns) * models
    return Table(label, columns, cells, Path(), ())


def test_every_format_escapes_the_title_and_the_labels():
    table = made_up_table('=<b>, "%|', 1, 1)
    (row,) = csv.DictReader(io.StringIO(as_csv(table)))
    assert row["label"] == "'=<b>, \"%|"
    assert as_markdown(table).count(markdown_text(table.title)) == 2
    assert as_latex(table).count(latex_text(table.title)) == 2
    assert "<b>" not in as_markdown(table) + as_latex(table) + table._repr_html_()


def test_a_fraction_is_rounded_outward():
    (row,) = csv.DictReader(io.StringIO(as_csv(made_up_table("a", 1, 1))))
    assert (row["lower"], row["upper"]) == ("1.90909090909", "1.9090909091")


def test_a_large_latex_table_is_split_and_keeps_every_cell():
    text = as_latex(made_up_table("a", 17, 5))
    assert text.count(r"\begin{tabular}") == 4
    assert text.count("1.90909090909") == text.count("1.9090909091") == 17 * 5


def test_every_output_states_the_premise_of_a_written_density(tmp_path):
    laws = {"pre": "density:0,inf:exp(-x)", "post": "exponential:2"}
    table = verify.table({"arl": "1.01", "rtol": "0.1", "models": [laws]}, tmp_path, jobs=1)
    texts = [(tmp_path / f"table.{kind}").read_text("utf-8") for kind in ("csv", "md", "tex")]
    assert all("integrates to 1" in text for text in [*texts, str(table), str(table.to_dict())])
