"""Overruling a reading, and adding periods, on the Data screen."""

from pages.widgets import binding

TABLE = "area,estimate,se\nA,0.2,0.03\nB,0.4,0.06\n"


def test_a_refused_file_can_be_read_under_other_options(dashboard):
    dashboard.open("data")
    before = dashboard.study
    dashboard.upload("upload-direct", "own.csv", TABLE + '"C,0.1,0.1\nD,0.2,0.1\nE,0.3,0.1\n')
    assert "row 4" in dashboard.said("error") and dashboard.study == before
    dashboard.set("direct:retry:last_row", 3)
    assert (dashboard.study.direct.file, dashboard.study.direct.last_row) == ("own.csv", 3)


def test_a_period_is_added_and_relabelled(dashboard):
    dashboard.open("data")
    dashboard.upload("upload-direct", "own_2014.csv", TABLE)
    dashboard.upload("add-direct", "own_2015.csv", TABLE.replace("0.2", "0.3"))
    dashboard.set("direct:period:1", "2016")
    dashboard.set("direct:skip_rows", "3")
    direct = dashboard.study.direct
    assert (direct.stack_periods, direct.skip_rows) == (("2014", "2016"), (3,))


def test_only_a_local_app_opens_a_path(dashboard, monkeypatch, tmp_path):
    assert "path-direct" not in [each.key for each in dashboard.open("data").text_input]
    (tmp_path / "large.csv").write_text(TABLE)
    monkeypatch.setattr(binding, "runs_locally", lambda: True)
    dashboard.run()
    dashboard.set("path-direct", f'"{tmp_path / "large.csv"}"')
    assert dashboard.study.direct.file == "large.csv" and dashboard.study.files.folder is None
