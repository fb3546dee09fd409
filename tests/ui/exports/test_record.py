"""An export says what it is: whose data, which settings, which run, and with what warning."""

import json
import math
from urllib.parse import quote

import pandas as pd
import pytest

import mortality_core as mc
from mortality_core.portfolio.sample import EXTRACT, scheme_extract
from mortality_ui.execution.context import request_context
from mortality_ui.exports.sheets import chosen_sheet, sheets_of
from mortality_ui.exports.snapshot import take_snapshot
from mortality_ui.settings.controls import Choice, Choices, Number, RangeSlider, Toggle
from tests.ui.exports.reading import WILD, Report, body_of, book_of, rows_of
from tests.viewing import PAGES


def about_rows(book):
    return list(book["About"].values)


def unused_keys(book):
    return {row[2] for row in about_rows(book) if "not used" in str(row[3])}


def name_of(answer):
    return answer.headers["Content-Disposition"].partition("filename=")[2].strip('"')


def all_text(book):
    return " ".join(str(value) for sheet in book for row in sheet.values for value in row)


def test_a_portfolios_workbook_has_its_data_its_fit_and_the_deaths_behind_its_ratios(ann):
    link = "/portfolio?step=check&scheme.months_off=0&scheme.factors=sex&scheme.trend=false"
    book = book_of(ann.export("workbook", link).data)
    assert "Denmark" not in " ".join(str(row[1]) for row in about_rows(book) if row[2] is None)
    assert "denmark" not in " ".join(str(row[0]) for row in book["Python"].values)
    assert ("Portfolio", "Simulated pension scheme") in [row[:2] for row in about_rows(book)]
    shaping = {"months_off", "match_on", "reject_heaped_births", "revaluation", "size_bands"}
    assert unused_keys(book).isdisjoint(f"scheme.{name}" for name in shaping)
    assert unused_keys(book) >= {"population", "sex", "estimator", "every_law"}

    # Gompertz's integrated hazard in closed form, from the workbook's own parameters.
    fitted = {term: estimate for term, estimate, _ in body_of(book["Parameters"])[1:]}
    lives = mc.sample_portfolio().prepare(reject_heaped_births=True, revaluation=0.025).lives
    level = fitted["intercept"] + fitted["sex=female"] * (lives["sex"] == "female")
    at_entry, at_exit = (
        (level + fitted["age"] * lives[end]).map(math.exp) for end in ("entry_age", "exit_age")
    )
    lives = lives.assign(expected=(at_exit - at_entry) / fitted["age"])
    for sheet, weight in (("Actual and expected", 1), ("By amounts", lives["amount"])):
        written = {row[:2]: row[2:4] for row in body_of(book[sheet])[1:]}
        sums = lives[["died", "expected"]].mul(weight, axis=0).groupby(lives["sex"]).sum()
        for sex in ("female", "male"):
            assert written["Sex", sex] == pytest.approx(tuple(sums.loc[sex]), rel=1e-6)
        by_age = [pair for (by, _), pair in written.items() if by == "Age"]
        assert tuple(map(sum, zip(*by_age, strict=True))) == pytest.approx(written["Total", "All"])


def test_an_extract_has_one_fingerprint_however_often_it_is_read(tmp_path):
    def fingerprint(extract):
        extract.to_csv(tmp_path / "members.csv", index=False)
        return mc.read_portfolio(tmp_path / "members.csv", extract_date=EXTRACT).fingerprint

    extract = scheme_extract(500, 0).drop(columns="planted")
    first = fingerprint(extract)
    assert fingerprint(extract) == first
    extract.iloc[1, 0] = extract.iloc[0, 0]
    assert fingerprint(extract) != first


def test_a_study_of_histories_exports_no_populations_rates(ann):
    link = "/multi-state?step=competing"
    book = book_of(ann.export("workbook", link).data)
    assert {"m", "q", "Deaths", "Exposure"}.isdisjoint(book.sheetnames)
    assert "Statistics Denmark" not in all_text(book)
    for name in ("q", "deaths"):
        answer = ann.export("table", link, subject=name)
        assert (answer.status_code, "uses no such rates" in answer.text) == (400, True)


def test_a_model_of_several_states_exports_the_mortality_that_it_follows(ann):
    women = mc.sample("denmark", sex="female")
    raw = book_of(ann.export("workbook", "/multi-state?step=price&mortality=raw").data)
    rate = women.deaths.loc[60, 2012] / women.exposure.loc[60, 2012]
    assert body_of(raw["m"])[61][-1] == pytest.approx(rate)
    headings, *rows = body_of(raw["Intensities by age"])
    at_60 = dict(zip(headings, rows[20], strict=True))
    assert at_60["Healthy → Dead"] == pytest.approx(0.6 * rate)
    assert at_60["Healthy → Sick"] == pytest.approx(math.exp(-7 + 0.06 * 60))
    assert ("Sick", "Healthy", "Gompertz", "1 -0.045") in [row[:4] for row in about_rows(raw)]

    link = "/multi-state?step=price&mortality=forecast&age=60"
    written = dict(rows_of(ann.export("table", link, subject="q").data))
    forecast = mc.blend(women.select(ages=(50, 98)), horizon=5).rates
    assert float(written["63"]) == pytest.approx(1 - math.exp(-forecast.loc[63, 2016]))


def another_value(entry):
    """None for free text."""
    control, domain = entry.control, entry.domain
    if isinstance(control, Toggle):
        return not entry.value
    if isinstance(control, Choices):
        return entry.value[1:] if entry.value else tuple(domain)[:1]
    if isinstance(control, Choice):
        return next((value for value in reversed(domain) if value != entry.value), None)
    if isinstance(control, RangeSlider):
        return entry.value[0], max(entry.value[0], entry.value[1] - 1)
    if isinstance(control, Number):
        return domain[0] if entry.value == domain[1] else domain[1]
    return None


def with_changes(settings, changes):
    """Past the checks of limits, which one change would move for another."""
    update = {}
    for key, value in changes.items():
        name, _, rest = key.partition(".")
        inner = update.get(name, getattr(settings, name))
        update[name] = with_changes(inner, {rest: value}) if rest else value
    return settings.model_copy(update=update)


@pytest.mark.parametrize(
    "link",
    [
        "/surface",
        "/bands",
        "/forecast?paths=200",
        "/portfolio?step=model",
        "/valuation?step=capital&risk.runs=200",
        "/multi-state?step=price",
        "/multi-state?step=estimate",
    ],
)
def test_no_figure_changes_with_the_settings_that_it_does_not_list(workspace, link):
    with request_context(workspace, without_jobs=True) as context:
        view = take_snapshot(context, PAGES, link)
        for panel in view.panels:
            others = {
                key: value
                for key, entry in view.resolved.entries.items()
                if key not in view.keys[panel.id] and (value := another_value(entry)) is not None
            }
            assert others
            again = panel.build(with_changes(view.resolved.settings, others))
            pd.testing.assert_frame_equal(
                again.numbers().frame, view.contents[panel.id].numbers().frame
            )


def test_a_setting_is_recorded_as_the_screen_reads_it_and_whole(ann):
    link = "/surface?smoothing.estimator=whittaker&smoothing.log_age_penalty=3&years=2000-2012"
    values = {row[2]: row[1] for row in about_rows(book_of(ann.export("workbook", link).data))}
    assert values["smoothing.log_age_penalty"] == "1,000"

    curve = [f"{term} {2 + term / 100:g}%" for term in range(1, 31)]
    link = "/valuation?step=compare&rivals=&basis.on_curve=true&basis.curve="
    link += quote("\n".join(curve))
    values = {row[2]: row[1] for row in about_rows(book_of(ann.export("workbook", link).data))}
    assert values["basis.curve"] == "; ".join(curve)


def test_a_files_name_tells_runs_apart_and_one_runs_files_together(ann):
    base = "/forecast?rivals=&paths=200&forecast.model=lee_carter"
    links = [base, f"{base}&seed=1", f"{base}&forecast.weights=2010:0.5", "/forecast?paths=200"]
    answers = [ann.export("table", link, subject="by_year") for link in links]
    assert len({name_of(answer) for answer in answers}) == len(links)
    assert len({tuple(rows_of(answer.data)[0]) for answer in answers}) == 1
    assert not any("X-Warning" in answer.headers for answer in answers)
    run = dict(row[:2] for row in about_rows(book_of(ann.export("workbook", base).data)))["Run"]
    assert name_of(answers[0]) == (
        f"denmark-women-forecast-model-lee-carter-paths-200-{run}-by-year.csv"
    )
    assert f"run {run}" in ann.export("picture", base, subject="fan").json["source"]


def test_whatever_rests_on_a_forecast_that_is_not_credible_says_so(ann):
    for name, is_flagged in {"q": True, "by_year": True, "raw_q": False, "deaths": False}.items():
        answer = ann.export("table", WILD, subject=name)
        assert ("not-credible" in name_of(answer)) == is_flagged
        assert ("not credible" in json.loads(answer.headers.get("X-Warning", '""'))) == is_flagged
    book = book_of(ann.export("workbook", WILD).data)
    assert "not credible" in dict(row[:2] for row in about_rows(book))["Warning"]
    flagged = {sheet.title for sheet in book if "not credible" in str(sheet["A2"].value)}
    assert flagged >= {"Fan", "Surface", "Improvement", "By year", "m", "q", "Cohort q"}
    assert flagged.isdisjoint({"Shocks", "Deaths", "Raw m"})
    assert "# Warning: M7: This forecast is not credible" in ann.export("python", WILD).json["code"]
    answer = ann.export("pins", pins=[{"title": "Pace", "link": WILD, "panel": "improvement"}])
    assert "Pace" in answer.headers["X-Warning"]


def test_the_rates_of_a_fit_that_failed_take_its_warning(workspace):
    with request_context(workspace, without_jobs=True) as context:
        view = take_snapshot(context, PAGES, "/frailty?ages=5-30", panels=["q"])
        assert "did not converge" in " ".join(chosen_sheet(view, "q").warnings)
        assert not chosen_sheet(view, "raw_q").warnings


def test_a_stored_pin_of_a_hidden_figure_reports_its_own_step(ann):
    pin = {"title": "Capital", "link": "/valuation?step=capital&risk.runs=200"}
    for panel in ("cash_flows", ""):
        report = Report(ann.export("pins", pins=[pin | {"panel": panel}]).data)
        assert "Together the risks need" in report.text
        assert "Level of safety: 99.5%" in report.text
        assert len(report.figures) == 1


def test_the_released_names_of_raw_rates_resolve_where_they_are_the_only_ones(ann, workspace):
    link = "/surface?rates=raw"
    with request_context(workspace, without_jobs=True) as context:
        assert "raw_q" not in sheets_of(take_snapshot(context, PAGES, link))[0]
    assert ann.export("table", link, subject="raw_q").data == (
        ann.export("table", link, subject="q").data
    )
    # Here q is the fitted basis.
    assert ann.export("table", "/portfolio?step=model", subject="raw_q").status_code == 400


def test_the_calculations_name_each_forecasts_model_and_give_each_option_once(ann):
    book = book_of(ann.export("workbook", "/forecast?rivals=lee_carter&paths=200").data)
    rows = [row[:2] for row in about_rows(book)]
    forecasts = [options for name, options in rows if name == "FittedModel.forecast"]
    assert [options.partition(",")[0] for options in forecasts] == [
        f"model = ({mc.MODELS[name].label})" for name in ("blend", "lee_carter")
    ]
    (simulation,) = (options for name, options in rows if name == "Forecast.simulate")
    assert "simulations = 200," in simulation
    assert "paths" not in simulation
