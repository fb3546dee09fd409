"""The Portfolio page: from a scheme's member extract to a fitted basis, in four steps."""

from mortality_ui.page import Button, Link, Page, Panel
from mortality_ui.shared.panels.steps import tab, table

from . import appendix, check, look, model, prepare
from .settings import PortfolioSettings, on

SENTENCES = {
    "prepare": prepare.sentence,
    "look": look.sentence,
    "model": model.sentence,
    "check": check.sentence,
}
PREPARE, LOOK, MODEL, CHECK = map(on, SENTENCES)
COMPARING = ("look", "model", "check")

PAGE = Page(
    path="/portfolio",
    group="Whose mortality?",
    name="Portfolio",
    order=70,
    question="How long do our own members live?",
    settings=PortfolioSettings,
    sentence=lambda s: SENTENCES[s.step](s),
    panels=[
        *tab("Exposure and deaths", PREPARE, Panel("by_age", prepare.by_age, "row", 320, sixths=6)),
        *tab("Sense checks", PREPARE, table("sense", prepare.sense_checks)),
        *tab("Reconciliation", PREPARE, table("outcomes", prepare.reconciliation, height=402)),
        *tab("Rejected rows", PREPARE, table("rejected", prepare.rejected, height=396)),
        *tab(
            "Actual against expected",
            LOOK,
            Panel("ratios", look.ratios, "half", 420, sixths=6),
            Panel("ratios_by_level", look.ratios_by_level, "half", 380, sixths=6),
        ),
        *tab("Survival", LOOK, Panel("survival", look.survival, height=380, sixths=6)),
        *tab(
            "Rates and exposure",
            LOOK,
            Panel("crude", look.crude, "half", 380, sixths=6),
            Panel("exposure_map", look.exposure_map, "half", 380, sixths=6),
        ),
        *tab(
            "Factors and fit",
            MODEL,
            Panel("forest", model.ratios, "half", 380, sixths=6),
            Panel("fitted", model.fitted, "half", 380, sixths=6),
        ),
        *tab("Parameters", MODEL, table("parameters", model.parameters)),
        *tab("Models compared", MODEL, table("models", model.models_tried)),
        *tab(
            "Tests of fit",
            CHECK,
            table("tests", check.five_tests),
            Panel("residuals", check.residuals, "row", 190),
        ),
        *tab(
            "By group",
            CHECK,
            Panel("residuals_by_level", check.by_level, "half", 380, sixths=6),
            Panel("bootstrap", check.bootstrap, "half", 200, sixths=6),
        ),
        *tab("Visual test", CHECK, Panel("visual", check.visual, height=380, sixths=6)),
        *tab("Fitted basis", CHECK, table("basis", check.basis, height=380)),
    ],
    appendix=[
        Panel("outcomes", prepare.reconciliation, is_table=True),
        Panel("parameters", model.parameters, is_table=True, shown=CHECK),
        Panel("actual_and_expected", appendix.by_lives, is_table=True, shown=on(*COMPARING)),
        Panel(
            "by_amounts",
            appendix.by_amounts,
            is_table=True,
            shown=on(*COMPARING, when=lambda s: s.scheme.extract.has_amounts),
        ),
    ],
    main_controls=["scheme.study_ages"],
    buttons=[Button("keep", "Keep as a population", "scheme.trend", prepare.keep_counts, PREPARE)],
    groups={"compared": "Compared with"},
    links=[
        Link(
            "Value it",
            "/valuation",
            "On the model fitted here.",
            lambda s: {"who": "portfolio", "basis.table": "fit"},
            shown=on("model", "check"),
        ),
        Link("Load your own members", "/data", shown=lambda s: s.scheme.is_simulated),
    ],
    tables=[("Reconciliation (CSV)", "reconciliation")],
    method="""
**Prepare.** Ages are days over 365.242. Records are one life's if they share birth, sex and a key.
Those that overlap in time are merged, with their amounts added; if they disagree about death, all
are rejected. Each life is watched from the latest of its entry, the first age and the first date,
to the earliest of its exit, the last age and the last date.

**Look.** Lives enter late, so each counts among those at risk only between its entry and its exit.
Expected deaths are the basis's hazard integrated over that time, with −log(1 − q) for a table.

**Model.** A law is fitted by the exact likelihood of single lives:

```
log L = Σ [ died × log μ(exit age) − ∫ μ from entry to exit ]
```

Factors and the trend add to the law's intercept. Cox's regression has age as time and Efron's ties.

**Check.** Residuals compare deaths with the model's integrated hazard. A model can fit by lives
and still misprice, if it misses that large pensions last longer; the ratios by amounts show that.

Source: Macdonald, Richards and Currie, *Modelling Mortality with Actuarial Applications*,
chapters 2 and 4 to 8.
""",
)
