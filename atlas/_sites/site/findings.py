"""What a site report says in words, made from its `summary.json` and nothing else."""

import calendar
from typing import Any

from atlas._products.templates import number
from atlas._sites.sentences import (
    FEWEST_DAYS,
    IS_SYNTHETIC,
    clause,
    counted,
    joined,
    sentence,
    stated,
)

# The sections, in the page's order. site.html has a macro of the same name for each one's tables.
QUESTIONS = {
    "frequency": "How often do jets blow?",
    "timing": "When do jets blow, and for how long?",
    "rotor": "Where do jets sit in the rotor?",
    "direction": "Where does the wind come from?",
    "wind": "How strong are the wind and its shear?",
    "energy": "What does one turbine make of the wind?",
    "farm": "What would the farm yield?",
    "loads": "What does the wind's profile do to loads?",
    "inflow": "Which inflow stands for the jets in a simulation?",
    "stability": "How stable is the air?",
    "weather": "What weather lies behind jets and large shear?",
    "exports": "What can other programs take from here?",
    "data": "What data does this rest on?",
    "layers": "Where are all the numbers?",
}
_MOST_FINDINGS = 6
# What it takes to name the month, the hours or the class of stability with the most jets.
_FEWEST_EVENTS, _FEWEST_MONTHS, _FEWEST_PROFILES = 10, 3, 30
_FEW_LEVELS = 6
_MANY_UNUSABLE = 20  # percent of the profiles
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split()  # noqa: SIM905


class Findings:
    """The sentences on one site. Each is "" where the summary lacks its numbers."""

    def __init__(self, summary: dict[str, Any]) -> None:
        self._summary, self._layers = summary, summary["layers"]
        self._name, self._jets = summary["figures_definition"], summary["jets"] or {}
        self._coverage = coverage = summary["coverage"]
        self._is_short = coverage["calendar_months"] < 12 or coverage["usable_days"] < FEWEST_DAYS

    def opening(self) -> dict[str, str]:
        """The report's first sentences, by topic: at most six, of which the last is a caveat."""
        found = {
            "frequency": self._how_often(),
            "timing": self._when(),
            "rotor": self._where(),
            "energy": self._energy_in_jets() or self._energy(),
            "loads": self._damage_in_jets() or self._loads(),
            "wind": self._wind(),
            "direction": self._direction(),
        }
        return dict(list(stated(found).items())[: _MOST_FINDINGS - 1]) | {"caveat": self._caveat()}

    def answers(self) -> dict[str, str]:
        """The answer to each of `QUESTIONS` that has one, keyed alike."""
        return stated(
            {
                "frequency": self._by_definition(),
                "timing": self._durations(),
                "rotor": self._core(),
                "direction": self._direction(),
                "wind": self._wind(),
                "energy": self._energy(),
                "farm": self._farm(),
                "loads": self._loads(),
                "inflow": self._inflow(),
                "stability": self._stability(),
                "weather": self._weather(),
                "exports": self._exports(),
                "data": self._data(),
                "layers": self._all_layers(),
            }
        )

    def _of_jets(self, layer: str) -> float | None:
        return self._layers.get(f"{layer}_{self._name}")

    def _how_often(self) -> str:
        if not self._jets:
            return ""
        levels = self._coverage["window_levels_m"]
        rule = f"by the '{self._name}' definition over {levels[0]:.0f}–{levels[-1]:.0f} m"
        if not self._jets["profiles"]:
            usable = counted(self._coverage["usable_profiles"], "usable profile")
            return f"No low-level jet is found in {usable}, {rule}."
        share, key = self._jets["frequency_percent"], f"llj_frequency_{self._name}_ci95"
        if interval := self._layers.get(key):
            share, interval = (number(x, interval=interval) for x in (share, interval))
        too_short = key in self._layers and not interval and share < 100
        return sentence(
            clause("Low-level jets blow {} % of the time", share),
            clause(" (± {} points, at 95 % confidence)", interval or None),
            f", {rule}",
            "; the record is too short to say how surely" * too_short,
        )

    def _by_definition(self) -> str:
        if not self._jets:
            return ""
        shares = [
            row[name]
            for row in self._summary["frequency_by_window"].values()
            for name in row
            if not (self._coverage["measured"] and name == "shear" != self._name)
        ] + [self._jets["frequency_percent"]]
        low, high = min(shares), max(shares)
        usable = counted(self._coverage["usable_profiles"], "usable profile")
        return sentence(
            f"'{self._name}' finds a jet in {self._jets['profiles']:,} of {usable}",
            clause(" ({} %)", self._jets["frequency_percent"]),
            clause("; by definition and window it runs from {} to {} %", low, high) * (low < high),
            ", leaving aside 'shear', which noise sets off"
            * (low < high and self._coverage["measured"] and self._name != "shear"),
        )

    def _peaks(self) -> str:
        """A phrase that names the month and the quarter of the day with the most jets."""
        if self._jets.get("events", 0) < _FEWEST_EVENTS:
            return ""
        by_month = self._jets["percent_by_month"]
        months = dict(zip(calendar.month_name[1:], by_month, strict=True))
        quarters = enumerate(self._jets["percent_by_quarter_of_day"])
        hours = {f"{6 * n:02}–{6 * n + 6:02} UTC": share for n, share in quarters}
        seen = sum(share is not None for share in by_month)
        of_some = f"; {seen} months are covered" * (seen < 12)
        month = clause("in {} ({} % of the time" + of_some + ")", *_peak(months))
        month *= seen >= _FEWEST_MONTHS
        return joined([month, clause("at {} ({} % of those hours)", *_peak(hours))])

    def _when(self) -> str:
        if 0 < (events := self._jets.get("events", 0)) < _FEWEST_EVENTS:
            return f"With only {counted(events, 'event')}, the record cannot say when they blow."
        lasts = clause("event lasts {} h on average", self._jets.get("mean_duration_h"))
        most = clause("They are most frequent {}", self._peaks())
        return sentence(most, clause(", and an {}", lasts)) or clause("An {}.", lasts)

    def _durations(self) -> str:
        if not (events := self._jets.get("events")):
            return ""
        return sentence(
            f"The record holds {counted(events, 'event')}",
            clause(" of up to {} h", self._jets["longest_duration_h"]),
            clause(", with the most jets {}", self._peaks()),
        )

    def _where(self) -> str:
        if not self._jets.get("profiles"):
            return ""
        bottom, _, top = self._coverage["rotor_m"]
        shares = self._jets["core_position_percent"]
        unseen = joined((place for place, share in shares.items() if share is None), " or ")
        return sentence(
            clause("Their cores are {} m up on average, with ", round(self._jets["core_height_m"])),
            joined(clause("{} % {}", share, place) for place, share in shares.items()),
            f" the rotor ({bottom:.0f}–{top:.0f} m)",
            clause(", though these levels cannot show a core {} it", unseen),
        )

    def _core(self) -> str:
        if not self._jets.get("profiles"):
            return ""
        height, hub = round(self._jets["core_height_m"]), self._coverage["rotor_m"][1]
        return sentence(
            clause("The mean core is {} m/s at {} m", self._jets["core_speed_m_s"], height),
            clause(", and {} % of the cores", self._jets["cores_above_hub_percent"]),
            f" lie above the {hub:g} m hub",
        )

    def _direction(self) -> str:
        words = {"jets": "jets", "all": "all winds", "large_shear": "large shear"}
        commonest = []
        for kind, rose in self._summary["roses"].items():
            if rose["profiles"]:
                share, point = max(zip(rose["percent"], _COMPASS, strict=True))
                commonest.append(clause("{} for {} ({} %)", point, words[kind], share))
        return sentence(clause("The commonest of 16 directions is {}", joined(commonest)))

    def _wind(self) -> str:
        layers, hub = self._layers, self._coverage["rotor_m"][1]
        speed = clause("averages {} m/s at the {:g} m hub", layers.get("wind_speed_hub"), hub)
        shear = clause("has large shear {} % of the time", layers.get("large_shear_frequency"))
        extrapolated = "extrapolated" in self._summary["notes"].get("wind_speed_hub", "")
        speed += " (extrapolated)" * bool(speed and extrapolated)
        return sentence(clause("The wind {}", joined([speed, shear], ", and ")))

    def _energy_in_jets(self) -> str:
        factors = self._of_jets("capacity_factor_llj"), self._layers.get("capacity_factor")
        gain = self._of_jets("llj_energy_gain")
        way = "add {} MWh a year to" if (gain or 0) >= 0 else "take {} MWh a year from"
        return sentence(
            clause("A turbine's gross capacity factor is {} % in jets and {} % overall", *factors),
            clause(f", and jets {way} what a smooth profile would give", gain and abs(gain)),
            ", if this record is typical" * (gain is not None and self._is_short),
        )

    def _energy(self) -> str:
        factor, bias = map(self._layers.get, ("capacity_factor", "power_density_bias"))
        way = "overstates" if (bias or 0) >= 0 else "understates"
        misjudged = clause(
            "hub's speed alone {} the power across the rotor by {} %", way, bias and abs(bias)
        )
        both = [clause("gross capacity factor is {} %", factor), misjudged]
        return sentence(clause("The {}", joined(both, ", and the ")))

    def _farm(self) -> str:
        if not (farm := self._summary.get("farm")):
            return ""
        year = farm["yield"]["all"]
        losses = [x for one in year["wake_loss_by_scenario"].values() for x in one.values()]
        return clause(
            "{:,.1f} GWh a year gross and {:,.1f} net. Wakes take {:.1f} %, or {:.1f} to {:.1f} % "
            "by model and turbulence.",
            *(year[key] for key in ("gross_GWh_a_year", "net_GWh_a_year", "wake_loss_percent")),
            min(losses),
            max(losses),
        )

    def _damage_in_jets(self) -> str:
        by_position = self._summary.get("cyclic_loads", {}).get("by_core_position_percent")
        if not by_position or by_position["no jet"]["time"] is None:
            return ""
        return clause(
            "Jets do {} % of the blade root's cyclic damage and {} % of the rotor tilt's in {} % "
            "of the time, from the mean profile alone and not as fatigue life.",
            self._of_jets("blade_damage_llj"),
            self._of_jets("tilt_damage_llj"),
            round(100 - by_position["no jet"]["time"], 9),
        )

    def _loads(self) -> str:
        return clause(
            "A design power law misjudges the cyclic load from the mean profile by {:+} % at the "
            "blade root and {:+} % in the rotor's tilt.",
            *map(self._layers.get, ("blade_load_bias", "tilt_load_bias")),
        )

    def _inflow(self) -> str:
        if not self._jets.get("profiles"):
            return ""
        misfit = (self._summary["wall_jet_fit"] or {}).get("rmse")
        return sentence(
            "TurbSim files hold the mean jet and the mean of the fastest tenth",
            clause(", and a wall-jet formula fits the first with an RMSE of {:.2f} m/s", misfit),
        )

    def _stability(self) -> str:
        if not (classes := self._summary.get("stability", {}).get("classes")):
            return ""
        stable = classes["stable"]["share_percent"] + classes["very stable"]["share_percent"]
        jets = {
            label: row.get("jet_frequency_percent")
            for label, row in classes.items()
            if row["profiles"] >= _FEWEST_PROFILES
        }
        return sentence(
            clause("The air at the surface is stable or very stable {} % of the time", stable),
            clause(", and jets are most frequent when it is {} ({} %)", *_peak(jets)),
        )

    def _weather(self) -> str:
        shares = []
        for kind, fields in self._summary.get("composites", {}).get("kinds", {}).items():
            each = [row.get("significant_percent") for row in fields.values()]
            most = max((share for share in each if share is not None), default=None)
            shares.append(clause("{} % of the map during {}", most, kind.replace("_", " ")))
        return clause(
            "Pressure, wind or temperature differ significantly from the usual over up to {}; "
            "chance gives about 5 %.",
            joined(shares),
        )

    def _exports(self) -> str:
        made = self._summary["exports"]
        kinds = [
            "The time series as CSV and NetCDF",
            "wind climates for WAsP and windPRO" * bool(made["tab"]),
            "windIO resources for wake models" * bool(made["windio"]),
        ]
        return sentence(joined(kinds, ", and "))

    def _data(self) -> str:
        coverage, warnings = self._coverage, len(self._summary["warnings"])
        return sentence(
            f"{counted(coverage['usable_profiles'], 'usable profile')} of {coverage['times']:,}",
            f", {'measured' if coverage['measured'] else 'modelled'}"
            * (not self._summary["synthetic"]),
            f", in {counted(coverage['calendar_months'], 'month')} of the year",
            f", with {counted(warnings, 'warning')}" * bool(warnings),
        )

    def _all_layers(self) -> str:
        lacking = len(self._summary["left_out"])
        return sentence(
            f"summary.json has {counted(len(self._layers), 'layer')}",
            ", and the tables below have those of one value",
            f"; the data cannot give {lacking:,} more" * bool(lacking),
        )

    def _caveat(self) -> str:
        """The gravest of the caveats that apply to the site, as a sentence."""
        coverage = self._coverage
        levels, days = coverage["window_levels_m"], coverage["usable_days"]
        unusable = 100 - 100 * coverage["usable_profiles"] / coverage["times"]
        if self._summary["synthetic"]:
            return IS_SYNTHETIC
        if not levels:
            return "Jets cannot be sought at these levels, so this report says nothing about them."
        if coverage["measured"] and self._name == "shear":
            return "On measurements, noise makes the 'shear' definition find far too many jets."
        if self._is_short:
            amount = (
                clause("{} days", days)
                if days > 1
                else counted(coverage["usable_profiles"], "profile")
            )
            return (
                f"The record has only {amount} of usable data, in "
                f"{counted(coverage['calendar_months'], 'month')} of the year: jets change with "
                "the seasons, so a whole year may differ widely."
            )
        if unusable > _MANY_UNUSABLE:
            return clause(
                "In {} % of the profiles too many levels are missing, and jets may be more or "
                "less common then.",
                unusable,
            )
        if levels[-2] < coverage["rotor_m"][2]:
            return (
                f"No core can be seen above {levels[-2]:.0f} m, which is under the rotor's top, "
                "so higher jets are missed."
            )
        if len(levels) < _FEW_LEVELS:
            return f"With only {len(levels)} levels, shallow jets are missed and cores are coarse."
        if coverage["measured"]:
            return "How many jets there are depends on the definition and on the window's height."
        return (
            "These are a model's winds, and models miss many jets: check them against "
            "measurements with `atlas validate`."
        )


def _peak(shares: dict[str, float | None]) -> tuple[str, float | None]:
    """The label and value of the one greatest share; ("", None) if none stands out."""
    known = sorted((share, label) for label, share in shares.items() if share is not None)
    return known[-1][::-1] if len(known) > 1 and known[-1][0] > known[-2][0] else ("", None)
