"""The figures of a report, saved as they are drawn."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from atlas._products.drawing import WARNING_COLOUR, as_png, house_style, new_figure
from atlas._products.result import SYNTHETIC

BLUE, ORANGE, GREY = "#0b5d8f", "#d9731a", "#7b8792"
SERIES = (BLUE, ORANGE, "#2e8b57", "#8e44ad", "#b3261e", "#8c6d31")


class Gallery:
    def __init__(self, folder: Path, subject: str, synthetic: bool) -> None:
        self._folder, self._subject, self._synthetic = folder, subject, synthetic
        self.figures: list[dict[str, str]] = []
        self.left_out: dict[str, str] = {}
        (folder / "figures").mkdir()

    @contextmanager
    def axes(
        self, name: str, title: str, caption: str, panels: int = 1, **options: Any
    ) -> Iterator[Any]:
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
            words = self._subject if len(self._subject) < 95 else self._subject[:92] + "…"
            figure.supxlabel(words, size=7.5, color=WARNING_COLOUR if self._synthetic else GREY)
            said = {"title": title, "source": self._subject} | (
                {"comment": SYNTHETIC} if self._synthetic else {}
            )
            (self._folder / "figures" / f"{name}.png").write_bytes(as_png(figure, said))
        self.figures.append({"file": f"figures/{name}.png", "title": title, "caption": caption})
