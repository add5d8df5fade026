"""Tables in the forms of CBS's 7063 and 85347NED. Every figure is made up, and so are the titles of most rows."""

import json
from dataclasses import dataclass

import polars as pl

ROADS = ("urban", "rural", "highway")
# Code, the Dutch and English title, our type and fuel, mln km by road, and g/km of CO₂ and NOx.
SOURCES = [
    (
        "Paben",
        "Personenauto's (benzine)",
        "Passenger cars, petrol",
        "passenger_car",
        "petrol",
        (20_000, 30_000, 30_000),
        200,
        0.14,
    ),
    (
        "Padie",
        "Personenauto's (diesel)",
        "Passenger cars, diesel",
        "passenger_car",
        "diesel",
        (4000, 6000, 10_000),
        150,
        0.6,
    ),
    ("PaLPG", "Personenauto's (LPG)", "Passenger cars, LPG", "passenger_car", "lpg", (500, 500, 1000), 160, 0.3),
    ("Mtben", "Motorfietsen (benzine)", "Motorcycles (petrol)", "motorcycle", "petrol", (500, 1000, 500), 100, 0.2),
    ("Bfben", "Bromfietsen (benzine)", "Mopeds (petrol)", "moped", "petrol", (800, 200, None), 90, 0.1),
    ("Badie", "Bestelauto's (diesel)", "Delivery vans, diesel", "van", "diesel", (3000, 5000, 8000), 250, 1.0),
    ("Vadie", "Vrachtauto's (diesel)", "Lorries, diesel", "lorry", "diesel", (400, 600, 1000), 700, 5.0),
    ("Trdie", "Trekkers (diesel)", "Road tractors, diesel", "road_tractor", "diesel", (300, 700, 4000), 800, 4.0),
    ("Abdie", "Autobussen (diesel)", "Buses and coaches, diesel", "bus", "diesel", (300, 200, 100), 900, 3.0),
    (
        "Svdie",
        "Speciale voertuigen (diesel)",
        "Special purpose vehicles, diesel",
        "special",
        "diesel",
        (100, 100, 800),
        600,
        3.0,
    ),
]
TOTALS = {
    "Totot": ("Totaal wegverkeer", "Road traffic, total", lambda code: True),
    "Patot": ("Personenauto's", "Passenger cars", lambda code: code.startswith("Pa")),
    "Todie": ("Diesel, totaal", "Diesel, total", lambda code: code.endswith("die")),
}
KM_MLN = {
    (kind, fuel, road): km for *_, kind, fuel, kms, _, _ in SOURCES for road, km in zip(ROADS, kms, strict=True) if km
}
ALL_KM_MLN = 129_600
CARS_CO2_MLN_KG = 80 * 200 + 20 * 150 + 2 * 160
# Code, both titles, mln km and g/km of CO₂.
TYPES = [
    ("A018943", "Personenauto's", "Passenger cars", 100_000, 150),
    ("A018944", "Motorfietsen", "Motorcycles", 2000, 100),
    ("A018934", "Bromfietsen", "Mopeds", 1000, 50),
    ("A051769", "Lichte bedrijfsvoertuigen", "Light commercial vehicles", 15_000, 200),
    ("A051770", "Zware bedrijfsvoertuigen", "Heavy commercial vehicles", 6000, 900),
    ("A018940", "Bussen", "Buses", 500, 800),
]
LATER_KM_MLN = 124_500


@dataclass
class Topic:
    key: str
    path: tuple[str, ...]
    unit: str


@dataclass
class StatLineTable:
    id: str
    # Its key and title, and those of the periods.
    dimension: tuple[str, str]
    periods: str
    titles: dict[str, str]
    topics: list[Topic]
    # By code and year, a value for each topic.
    values: dict[tuple[str, int], list[float | None]]
    provisional: tuple[int, ...] = ()

    @property
    def years(self):
        return sorted({year for _, year in self.values})

    def resources(self):
        """As the service of OData 3 has them."""
        groups = {
            path: at
            for at, path in enumerate(
                dict.fromkeys(one.path[:n] for one in self.topics for n in range(1, len(one.path))), 2
            )
        }
        properties = [
            {"ID": 0, "Type": "Dimension", "Key": self.dimension[0], "Title": self.dimension[1]},
            {"ID": 1, "Type": "TimeDimension", "Key": self.periods, "Title": self.periods},
            *(
                {"ID": at, "ParentID": groups.get(path[:-1]), "Type": "TopicGroup", "Key": "", "Title": path[-1]}
                for path, at in groups.items()
            ),
            *(
                {
                    "ID": at,
                    "ParentID": groups[one.path[:-1]],
                    "Type": "Topic",
                    "Key": one.key,
                    "Title": one.path[-1],
                    "Unit": one.unit,
                }
                for at, one in enumerate(self.topics, 100)
            ),
        ]
        rows = [
            {"ID": at, self.dimension[0]: f"{code:8}", self.periods: f"{year}JJ00"}
            | {one.key: value for one, value in zip(self.topics, values, strict=True)}
            for at, ((code, year), values) in enumerate(self.values.items())
        ]
        return {
            "DataProperties": properties,
            "TypedDataSet": rows,
            self.dimension[0]: [{"Key": f"{code:8}", "Title": title} for code, title in self.titles.items()],
            self.periods: [
                {
                    "Key": f"{year}JJ00",
                    "Title": str(year),
                    "Status": "Voorlopig" if year in self.provisional else "Definitief",
                }
                for year in self.years
            ],
        }

    def dump(self):
        return _csv(self.resources()["TypedDataSet"])

    def with_lists(self, form="csv"):
        write = _csv if form == "csv" else lambda rows: json.dumps({"odata.metadata": "", "value": rows})
        return {f"{self.id}_{name}.{form}": write(rows) for name, rows in self.resources().items()}

    def observations(self):
        """OData 4 has other keys for the measures."""
        described = self.resources()
        groups = [one for one in described["DataProperties"] if one["Type"] == "TopicGroup"]
        measures = [one for one in described["DataProperties"] if one["Type"] == "Topic"]
        rows = [
            {
                "Id": 0,
                "Measure": f"M{one['ID']}",
                "ValueAttribute": "None" if row[one["Key"]] is not None else "Impossible",
                "Value": row[one["Key"]],
            }
            | {name: row[name].strip() for name in (self.dimension[0], self.periods)}
            for row in described["TypedDataSet"]
            for one in measures
        ]
        files = {
            "Observations": [row | {"Id": at} for at, row in enumerate(rows)],
            "MeasureCodes": [
                {
                    "Identifier": f"M{one['ID']}",
                    "Title": one["Title"],
                    "Unit": one["Unit"],
                    "MeasureGroupId": one["ParentID"],
                }
                for one in measures
            ],
            "MeasureGroups": [{"Id": one["ID"], "Title": one["Title"], "ParentId": one["ParentID"]} for one in groups],
            "Properties": [{"Title": "A table", "Language": "nl"}],
            **{
                f"{name}Codes": [
                    {"Identifier": one["Key"].strip(), "Title": one["Title"], "Status": one.get("Status")}
                    for one in described[name]
                ]
                for name in (self.dimension[0], self.periods)
            },
        }
        return {f"{name}.csv": _csv(rows, separator=";", decimal_comma=True) for name, rows in files.items()}

    def _lines(self, mark):
        return [
            [
                self.titles[code],
                f"{year}{'*' * (year in self.provisional)}",
                *(_figure(value, mark) for value in values),
            ]
            for (code, year), values in self.values.items()
        ]

    def download(self):
        header = [self.dimension[1], self.periods, *(f"{'/'.join(one.path)} ({one.unit})" for one in self.topics)]
        return _quoted([header, *self._lines(",")])

    def older_download(self):
        """A row for each step of the topics' paths, and one for their units."""
        steps = [["", "Subjects", *step] for step in zip(*(one.path for one in self.topics), strict=True)]
        units = [self.dimension[1], self.periods, *(one.unit for one in self.topics)]
        return _quoted([["Emissions to air; road traffic"], *steps, units, *self._lines("."), ["© CBS"]])

    def with_years_across(self):
        rows = [
            ["|".join(one.path), one.unit, title, *(_figure(self.values[code, year][at], ",") for year in self.years)]
            for at, one in enumerate(self.topics)
            for code, title in self.titles.items()
        ]
        years = (f"{year}{'*' * (year in self.provisional)}" for year in self.years)
        return _quoted([["Emissies; wegverkeer"], ["Onderwerp", "", self.dimension[1], *years], *rows, ["Bron: CBS"]])


def _figure(value, mark):
    return "." if value is None else f"{value:.10g}".replace(".", mark)


def _csv(rows, **how):
    return pl.DataFrame(rows, infer_schema_length=None).write_csv(**how)


def _quoted(rows):
    return "".join(";".join(f'"{cell}"' for cell in row) + "\n" for row in rows)


def table_7063(years=(2017, 2018), *, english=False):
    """With the columns of CO₂ and NOx only. Every year has the same figures, and NOx per km has one decimal."""
    roads = (
        ("Total", "Urban roads", "Rural roads", "Motorways")
        if english
        else ("Totaal", "Bebouwde kom", "Buitenwegen", "Autosnelwegen")
    )
    groups = {
        13: (("Emissions", "NOx emission", "mln kgs"), ("Emissies", "Emissie NOx", "mln kg")),
        25: (("Emissions", "CO2 emission", "mln kgs"), ("Emissies", "Emissie CO2", "mln kg")),
        45: (("Factors", "NOx factors", "grams/km"), ("Parkemissiefactoren", "Parkemissiefactoren NOx", "gram/km")),
        57: (("Factors", "CO2 factors", "grams/km"), ("Parkemissiefactoren", "Parkemissiefactoren CO2", "gram/km")),
    }
    topics = [
        Topic(f"{road.title().replace(' ', '')}_{first + at}", (*names[not english][:2], road), names[not english][2])
        for first, names in groups.items()
        for at, road in enumerate(roads)
    ]

    def figures(sources):
        def on_roads(g_km):
            amounts = [sum((kms[at] or 0) * g_km(co2, nox) for *_, kms, co2, nox in sources) or None for at in range(3)]
            return [sum(filter(None, amounts)), *amounts]

        km, co2, nox = (on_roads(one) for one in (lambda *_: 1, lambda co2, _: co2, lambda _, nox: nox))
        emitted = [grams and round(grams / 1000, 2) for grams in (*nox, *co2)]
        per_km = [
            grams and round(grams / its, digits)
            for each, digits in ((nox, 1), (co2, 4))
            for grams, its in zip(each, km, strict=True)
        ]
        return emitted + per_km

    rows = {code: figures([one for one in SOURCES if holds(one[0])]) for code, (*_, holds) in TOTALS.items()}
    rows |= {one[0]: figures([one]) for one in SOURCES}
    titles = {code: names[english] for code, names in TOTALS.items()} | {one[0]: one[1 + english] for one in SOURCES}
    values = {(code, year): list(row) for code, row in rows.items() for year in years}
    dimension, periods = ("Sources", "Periods") if english else ("Bronnen", "Perioden")
    return StatLineTable("7063eng" if english else "7063", (dimension, dimension), periods, titles, topics, values)


def table_85347(years=(2003, 2018, 2019, 2023), *, english=False, provisional=()):
    """It has no factors before 2004."""
    key, title = ("CarbonDioxideCO2", "Carbon dioxide (CO2)") if english else ("KooldioxideCO2", "Kooldioxide (CO2)")
    topics = [Topic(f"{key}_1", ("Emissies", title), "mln kg"), Topic(f"{key}_16", ("Factoren", title), "g/km")]
    all_co2 = sum(km * g_km for *_, km, g_km in TYPES)
    types = [("A018928", "Totaal motorvoertuigen", "Total", LATER_KM_MLN, all_co2 / LATER_KM_MLN), *TYPES]
    values = {
        (code, year): [round(km * g_km / 1000), round(g_km) if year >= 2004 else None]
        for code, *_, km, g_km in types
        for year in years
    }
    dimension = ("MeansOfTransport", "Means of transport") if english else ("Voertuigtype", "Voertuigtype")
    titles = {one[0]: one[1 + english] for one in types}
    names = ("85347ENG", dimension, "Periods") if english else ("85347NED", dimension, "Perioden")
    return StatLineTable(*names, titles, topics, values, provisional)


def write_folder(folder, files):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def give_both(project, early=(2017, 2018), **later):
    """Both tables in `traffic/`."""
    files = {"7063_full_data.csv": table_7063(early).dump(), "85347NED_full_data.csv": table_85347(**later).dump()}
    write_folder(project.data / "traffic", files)
    return project
