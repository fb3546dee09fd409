"""The words that files of counts use, language by language. To teach the readers one, add it here.

Each field holds single words, with spaces between. Case and accents do not matter. A word counts
in every file, whatever its language, so leave out any that means something else in another.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Language:
    """The words for each thing that a heading, a title or a label can name."""

    # The headings of the columns that say what a row is about.
    age: str = ""
    year: str = ""
    sex: str = ""
    region: str = ""
    """Of a column that names the population."""
    cohort: str = ""
    birth: str = ""
    """As in "year of birth", which is not the calendar year."""
    part_of_year: str = ""

    # What the numbers are.
    deaths: str = ""
    exposure: str = ""
    population: str = ""
    """A count of the living. Its date is asked for, if the file does not give one that is known."""
    rate: str = ""
    q: str = ""
    value: str = ""
    """A number of no stated kind."""

    # The labels within columns.
    female: str = ""
    male: str = ""
    total: str = ""
    unknown: str = ""
    years_old: str = ""
    conjunctions: str = ""
    over: str = ""
    """The last three make up a label such as "85 years and over"."""


LANGUAGES: dict[str, Language] = {}

LANGUAGES["English"] = Language(
    age="age ages agegroup agegrp ageband alb anb",
    year="year years yr time period date",
    sex="sex sexes gender",
    region="popname country countries geo geography region area location territory state province "
    "nation entity scheme fund portfolio name",
    cohort="cohort yob generation",
    birth="birth born",
    part_of_year="week weeks month months quarter day days hours",
    deaths="death deaths dx dxt dth dths died dead magec",
    exposure="exposure exposures exposed expo expos exp ex ext ecx exc ec etr eix personyears py "
    "pyrs pys",
    population="population populations pop pops popn inhabitants residents lives pjan",
    rate="rate rates",
    q="qx nqx qxt probability probabilities",
    value="value values obs number count counts n",
    female="female females woman women womens girls fem",
    male="male males man men mens boys",
    total="total totals both all persons person unisex btsx combined",
    unknown="unk unknown ns u unspecified",
    years_old="year years yr yrs y x old olds aged at time of death",
    conjunctions="and or",
    over="over older above more up upwards plus",
)

LANGUAGES["Czech"] = Language(age="věk", year="rok")

LANGUAGES["Danish and Norwegian"] = Language(
    age="alder",
    year="år aar tid",
    sex="køn kjønn",
    cohort="fødselsår",
    deaths="døde",
    population="befolkning folketal",
    value="antal indhold",
    female="kvinder kvinner",
    male="mænd menn",
    total="alt begge",
    unknown="uoplyst",
    years_old="år aar",
    conjunctions="og eller",
    over="eldre ældre derover",
)

LANGUAGES["Dutch"] = Language(
    age="leeftijd",
    year="jaar perioden",
    sex="geslacht",
    deaths="overledenen sterfte",
    population="bevolking",
    female="vrouw vrouwen",
    male="mannen",
    total="totaal",
    unknown="onbekend",
    years_old="jaar",
    conjunctions="of en",
    over="ouder meer",
)

LANGUAGES["Finnish"] = Language(
    age="ikä",
    year="vuosi",
    sex="sukupuoli",
    deaths="kuolleet",
    population="väkiluku",
    female="naiset",
    male="miehet",
    total="yhteensä",
)

LANGUAGES["French"] = Language(
    year="année an période",
    sex="sexe",
    region="pays",
    birth="naissance",
    part_of_year="semaine mois",
    deaths="décès",
    exposure="exposition",
    rate="taux",
    value="valeur",
    female="femme femmes féminin",
    male="homme hommes masculin",
    total="ensemble",
    unknown="inconnu",
    years_old="an ans de",
    conjunctions="et ou",
    over="plus",
)

LANGUAGES["German"] = Language(
    age="alter altersjahre",
    year="jahr zeit",
    sex="geschlecht",
    region="land",
    cohort="geburtsjahr",
    part_of_year="woche monat",
    deaths="gestorbene sterbefälle todesfälle",
    population="bevölkerung bevölkerungsstand einwohner",
    rate="sterberate",
    q="sterbewahrscheinlichkeit",
    value="wert anzahl",
    female="frauen weiblich",
    male="männer maenner männlich maennlich",
    total="insgesamt zusammen gesamt",
    unknown="unbekannt",
    years_old="jahr jahre jahren jährige",
    conjunctions="und oder",
    over="mehr älter darüber",
)

LANGUAGES["Italian"] = Language(
    age="età",
    year="anno",
    sex="sesso",
    birth="nascita",
    deaths="decessi morti",
    population="popolazione",
    female="donne femmine",
    male="uomini maschi",
    total="totale",
    years_old="anni anno",
    conjunctions="e o",
    over="oltre più",
)

LANGUAGES["Polish"] = Language(
    age="wiek",
    year="rok",
    sex="płeć",
    deaths="zgony",
    population="ludność",
    female="kobiety",
    male="mężczyźni",
    total="ogółem",
    years_old="lat",
    conjunctions="i",
    over="więcej",
)

LANGUAGES["Portuguese"] = Language(
    age="idade",
    year="ano",
    sex="sexo",
    deaths="óbitos",
    population="população",
    female="mulheres",
    male="homens",
    years_old="ano anos",
    conjunctions="e ou",
    over="mais",
)

LANGUAGES["Spanish"] = Language(
    age="edad",
    year="año periodo",
    sex="sexo",
    region="país",
    birth="nacimiento",
    deaths="defunciones muertes",
    exposure="exposición",
    population="población",
    rate="tasa",
    value="valor",
    female="mujer mujeres",
    male="hombre hombres varones",
    total="ambos",
    years_old="año años de",
    conjunctions="y o",
    over="más",
)

LANGUAGES["Swedish"] = Language(
    age="ålder",
    year="år",
    sex="kön",
    cohort="födelseår",
    deaths="döda",
    population="folkmängd folkmängden medelfolkmängd",
    value="antal",
    female="kvinnor kvinna",
    male="män",
    total="totalt samtliga",
    unknown="okänd",
    years_old="år",
    conjunctions="och eller",
    over="äldre alder",
)
