"""The page of any report: findings, contents, and a section for each question."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from atlas._products.drawing import WARNING_COLOUR, as_png, house_style, new_figure
from atlas._products.result import SYNTHETIC
from atlas._products.tables import write_csv
from atlas._products.templates import render

BLUE, ORANGE, GREY = "#0b5d8f", "#d9731a", "#7b8792"
SERIES = (BLUE, ORANGE, "#2e8b57", "#8e44ad", "#b3261e", "#8c6d31")


@dataclass
class Section:
    """One question of a report, with its figures and what it leaves out."""

    page: "Page"
    question: str
    figures: list[dict[str, str]] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)  # the reason, by what is left out

    @contextmanager
    def figure(
        self, name: str, title: str, caption: str, panels: int = 1, **options: Any
    ) -> Iterator[Any]:
        """Give the axes of a new figure to draw on, then save it as `figures/<name>.png`."""
        subject, synthetic = self.page.subject, self.page.synthetic
        with house_style():
            figure = new_figure(6.0, 4.3, 150, layout="constrained")
            axes = figure.subplots(1, panels, **options)
            for one in figure.axes:
                one.grid(alpha=0.25)
                one.set_axisbelow(True)
                if one.name != "polar":
                    one.spines[["top", "right"]].set_visible(False)
            yield axes
            figure.suptitle(title, weight="bold", size=11)
            words = subject if len(subject) < 95 else subject[:92] + "…"
            figure.supxlabel(words, size=7.5, color=WARNING_COLOUR if synthetic else GREY)
            about = {"title": title, "source": subject}
            about |= {"comment": SYNTHETIC} if synthetic else {}
            (self.page.folder / "figures" / f"{name}.png").write_bytes(as_png(figure, about))
        self.figures.append({"file": f"figures/{name}.png", "title": title, "caption": caption})


class Page:
    """A report while it is written to `folder`. `page[name]` is the section of that question."""

    def __init__(
        self, folder: Path, subject: str, synthetic: bool, questions: Mapping[str, str]
    ) -> None:
        self.folder, self.subject, self.synthetic = folder, subject, synthetic
        self.files: list[str] = []  # to link to, relative to the folder
        self._sections = {name: Section(self, words) for name, words in questions.items()}
        (folder / "figures").mkdir()

    def __getitem__(self, name: str) -> Section:
        return self._sections[name]

    def add_csv(self, name: str, table: dict[str, Any], note: str = "") -> None:
        """Write a CSV file from columns by heading, and link to it from the page.

        A last column, `note`, holds the label of synthetic data and `note`, if there is either.
        """
        if note := ". ".join(filter(None, [SYNTHETIC * self.synthetic, note])):
            table = table | {"note": [note] * len(next(iter(table.values())))}
        write_csv(self.folder / name, table)
        self.files.append(name)

    def write(self, tables: str, answers: Mapping[str, str], **values: Any) -> None:
        """Write `index.html`, without the sections that have nothing to say.

        `tables` names the template with each section's tables, and `answers` are by section.
        `values` go to the templates, and hold at least `title`, `findings`, `facts`, `warnings`.
        """
        sections = {
            name: section
            for name, section in self._sections.items()
            if name in answers or section.figures or section.left_out
        }
        parts = {"page": self, "tables": tables, "sections": sections, "answers": answers}
        render("report.html", self.folder / "index.html", **parts, **values)
