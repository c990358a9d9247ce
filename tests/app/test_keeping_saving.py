"""Saving: what is written where, and what is never overwritten."""

import codecs
import sys
from contextlib import chdir, closing

import pytest
from app_support import SITES
from app_user import GIVEN
from support import uniform_line

import sparsebeam as sb
from sparsebeam.app.actions import act
from sparsebeam.app.keeping.keeper import Keeper, work_at
from sparsebeam.app.keeping.opening import Opened
from sparsebeam.app.keeping.saving import save_specification
from sparsebeam.app.pickled import closed
from sparsebeam.app.problem import Problem
from sparsebeam.app.workspace import Workspace
from sparsebeam.cli.main import main
from sparsebeam.formats.text import decode, encoded_like
from sparsebeam.model.basics.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links and POSIX permissions")

LOOSE = GIVEN.replace("-20", "-10")
NOTES = "# Notes alone start no search.\n"
CENTRED = "x_wl\n" + "".join(f"{0.5 * place - 3.25}\n" for place in range(14))
FIELD = "theta_deg,gain_db,phase_deg\n" + "".join(f"{theta},0,0\n" for theta in range(0, 181, 5))
LISTED = LOOSE.replace('shape = "line"\ncount = 14\nspacing = 0.5', 'file = "sites.csv"')


@pytest.fixture(scope="module")
def shared():
    with closing(Workspace()) as own:
        yield own


@pytest.fixture
def space(shared, tmp_path):
    with chdir(tmp_path):
        shared.keeper = Keeper(shared.desk)
    return shared


def opening(space, path, content=NOTES):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    space.keeper.open(work_at(path))
    return path


def does(space, do, **arguments):
    act(space, {"do": do, **arguments})
    return space.state()["keeping"]


def shows_design(space, text=LOOSE, files=()):
    problem = Problem("line", text, files)
    space.desk.return_to(problem, closed(sb.check(problem.spec, uniform_line(14))))


@pytest.mark.parametrize(
    ("mark", "encoding", "end"),
    [
        (b"", "utf-8", "\n"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (codecs.BOM_UTF16_BE, "utf-16-be", "\n"),
        (codecs.BOM_UTF32_LE, "utf-32-le", "\n"),
        (b"", "utf-16-le", "\r\n"),
        (b"", "cp1252", "\r"),
    ],
)
def test_a_file_keeps_its_mark_encoding_line_ends_and_permissions(space, tmp_path, mark, encoding, end):
    file = opening(space, tmp_path / "line.toml", mark + f"# 10°{end}".encode(encoding))
    file.chmod(0o640)
    assert not does(space, "write", text="# 20°\n# More.\n")["work"]["isTextSaved"]
    assert does(space, "save")["work"]["isTextSaved"]
    assert file.read_bytes() == mark + f"# 20°{end}# More.{end}".encode(encoding)
    assert file.stat().st_mode & 0o777 == 0o640 and [*tmp_path.iterdir()] == [file]


def test_what_a_code_page_cannot_hold_is_saved_as_unicode():
    assert decode(encoded_like("# λ°\n", "# °\r\n".encode("cp1252"))) == "# λ°\n"


def test_a_link_stays_a_link_and_a_read_only_file_stays_as_it_is(space, tmp_path):
    (real := tmp_path / "elsewhere" / "real.toml").parent.mkdir()
    (link := tmp_path / "line.toml").symlink_to(real)
    opening(space, link)
    does(space, "write", text="# New.\n")
    does(space, "save")
    assert link.is_symlink() and real.read_text() == "# New.\n"
    real.chmod(0o444)
    does(space, "write", text="# Newer.\n")
    with pytest.raises(InputError, match="read-only; allow writing"):
        does(space, "save")
    assert real.read_text() == "# New.\n"


def test_a_change_made_outside_is_never_overwritten(space, tmp_path):
    file = opening(space, tmp_path / "line.toml")
    does(space, "write", text="# Mine.\n")
    file.write_text("# Theirs.\n")
    clash = does(space, "save")["clash"]
    assert clash["kind"] == does(space, "save", name="line", replacing=clash["found"])["clash"]["kind"] == "changed"
    assert (
        does(space, "load-saved")["work"]["isTextSaved"]
        and space.desk.problem.text == file.read_text() == "# Theirs.\n"
    )
    does(space, "undo")
    assert does(space, "save")["clash"] is None and file.read_text() == "# Mine.\n"


def test_undo_into_other_work_saves_to_the_file_of_that_work(space, tmp_path):
    file = opening(space, tmp_path / "line.toml")
    does(space, "start", text="# Other work.\n")
    with pytest.raises(InputError, match="has no file yet; use Save as"):
        does(space, "save")
    does(space, "save", name="other")
    assert does(space, "undo")["work"]["file"] == str(file)
    does(space, "save")
    assert (file.read_text(), (tmp_path / "other.toml").read_text()) == (NOTES, "# Other work.\n")


def test_save_as_stays_in_the_folder_and_asks_before_it_replaces(space, tmp_path):
    (home := tmp_path / "home").mkdir()
    opening(space, home / "line.toml")
    (home / "link.toml").symlink_to(tmp_path / "outside.toml")
    for name in ("../outside.toml", str(tmp_path / "outside.toml"), "link", " ", ".toml"):
        with pytest.raises(InputError, match=";"):
            does(space, "save", name=name)
    assert [*tmp_path.iterdir()] == [home]
    (other := home / "other.toml").write_text("# First.\n")
    found = does(space, "save", name="other")["clash"]["found"]
    other.write_text("# Second.\n")
    found = does(space, "save", name="other", replacing=found)["clash"]["found"]
    assert other.read_text() == "# Second.\n"
    assert does(space, "save", name="other", replacing=found)["work"]["name"] == "other.toml"
    assert other.read_text() == NOTES


def test_what_is_saved_runs_on_the_command_line_with_its_uploads(space, tmp_path):
    (upload := space.desk.shelf.new_folder() / "sites.csv").write_text(CENTRED)
    does(space, "start")
    shows_design(space, LISTED, (("sites.csv", upload), ("unnamed.csv", upload)))
    (theirs := tmp_path / "sites.csv").write_text("x_wl\n0\n")
    clash = does(space, "save", name="panel")["clash"]
    assert clash["names"] == "sites.csv" and [*tmp_path.iterdir()] == [theirs]
    keeping = does(space, "save", name="panel", replacing=clash["found"])
    assert keeping["work"]["isDesignSaved"] and keeping["note"]["lines"] == [
        f"Wrote sites.csv, panel.toml in {tmp_path}.",
        f"Wrote elements.csv, design.json, report.html in {tmp_path / 'panel-design'}.",
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["panel-design", "panel.toml", "sites.csv"]
    assert main(["check", str(tmp_path / "panel.toml"), str(tmp_path / "panel-design" / "elements.csv")]) == 0


def test_a_design_displaces_only_what_this_work_wrote(space, tmp_path):
    file = opening(space, tmp_path / "line.toml")
    shows_design(space)
    (table := tmp_path / "line-design" / "elements.csv").parent.mkdir()
    table.write_text("another's")
    keeping = does(space, "save")
    assert (keeping["clash"]["kind"], file.read_text(), table.read_text()) == ("design", LOOSE, "another's")
    assert not keeping["work"]["isDesignSaved"] and keeping["note"]["title"] == "Saved the specification alone"
    does(space, "save", replacing=keeping["clash"]["found"])
    shows_design(space, GIVEN)
    cautions = does(space, "save")["note"]["cautions"]
    assert "does not comply" in cautions[0] and "line-design/earlier-1" in cautions[1] and not table.exists()
    table.with_name("closest-attempt.csv").write_text("annotated")
    assert does(space, "save")["clash"]["names"] == "line-design/closest-attempt.csv"


def test_a_design_that_is_saved_during_its_search_is_said_to_be(space, tmp_path):
    opening(space, tmp_path / "line.toml")
    shows_design(space)
    with space.desk.changing():
        space.desk._step.activity = "searching"
    assert "still running" in does(space, "save")["note"]["cautions"][0]
    does(space, "write", text=NOTES)
    assert "line-design is an earlier one" in does(space, "save")["note"]["cautions"][1]


def test_the_folder_that_the_command_opened_is_replaced_unasked(space, tmp_path):
    problem = Problem(text=LOOSE)
    sb.save(sb.check(problem.spec, uniform_line(14)), tmp_path / "line-design")
    space.keeper.open(work_at(tmp_path / "line-design"))
    keeping = does(space, "save", name=space.state()["keeping"]["work"]["name"])
    assert (keeping["clash"], keeping["note"]["title"]) == (None, "Saved")


def test_an_archives_file_is_not_saved_outside_the_folder(space, tmp_path):
    (upload := space.desk.shelf.new_folder() / "sites.csv").write_text(SITES)
    (home := tmp_path / "home").mkdir()
    opening(space, home / "line.toml")
    space.desk.open(Opened(Problem(text=LISTED.replace("sites", "../sites"), files=(("../sites.csv", upload),))))
    with pytest.raises(InputError, match="leads out of"):
        does(space, "save", name="other")
    assert [*tmp_path.iterdir()] == [home]


def test_a_star_that_matches_more_in_the_folder_is_said_to(tmp_path):
    (uploads := tmp_path / "uploads").mkdir()
    for path in (uploads / "p1.csv", uploads / "p2.csv", tmp_path / "p3.csv"):
        path.write_text(FIELD)
    text = LOOSE.replace("count = 14", 'count = 2\nelement = { files = "p*.csv", phase_origin = "element" }')
    problem = Problem(text=text, files=tuple((path.name, path) for path in uploads.iterdir()))
    assert "also matches p3.csv" in save_specification(problem, tmp_path / "line.toml", False, {}, None).cautions[0]
