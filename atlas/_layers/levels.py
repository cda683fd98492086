"""The recipe key `levels`: what a source offers once its profiles are resampled."""

from dataclasses import replace

from atlas._layers.setup import Setup, heights_in_words, span_in_words
from atlas._physics.compiled import HEIGHT_TIE
from atlas._physics.offer import North, Offer, Reading
from atlas._physics.one_pass import Speeds
from atlas._physics.resampling import MARGIN
from atlas._support.errors import InputError


def resampled_offer(offer: Offer, heights: tuple[float, ...]) -> Offer:
    """What a source offers once resampled onto heights (m). Those outside its levels are
    dropped."""
    margin = MARGIN if offer.moving else 0
    low, high = offer.heights[0] * (1 - margin), offer.heights[-1] * (1 + margin)
    kept = tuple(z for z in heights if low - HEIGHT_TIE <= z <= high + HEIGHT_TIE)
    if not kept:
        raise InputError(
            f"`levels` asks for {heights_in_words(heights)}, and its own levels span "
            f"{span_in_words(offer.heights)}. Choose heights within those."
        )
    norths = tuple(_north_at(offer, z) for z in kept)
    return replace(offer, heights=kept, moving=False, norths=norths)


def _north_at(offer: Offer, height: float) -> North | None:
    """The north of a direction interpolated to a height (m); None if no vanes lie around it."""
    z = min(max(height, offer.heights[0]), offer.heights[-1])
    vanes = [pair for pair in zip(offer.heights, offer.norths, strict=True) if pair[1]]
    under = [north for at, north in vanes if at <= z + HEIGHT_TIE][-1:]
    over = [north for at, north in vanes if at >= z - HEIGHT_TIE][:1]
    if not (under and over):
        return None
    return under[0] if under == over else "unstated"


def source_reading(setup: Setup) -> Reading:
    """What a setup reads of its source's own levels."""
    reading, own = setup.reading, setup.own_offer
    if not setup.levels:
        return reading
    levels = own.levels_around(setup.heights_read[0], setup.heights_read[-1])
    if reading.directions != "none":  # They may come from vanes further out.
        vanes = [n for n, north in enumerate(own.norths) if north]
        outer = [n for n in vanes if n <= levels[0]][-1:] + [n for n in vanes if n >= levels[-1]][
            :1
        ]
        levels = range(min([levels[0], *outer]), max([levels[-1], *outer]) + 1)
    return replace(
        reading,
        levels=range(len(own.heights)) if own.is_point else levels,
        directions="none" if reading.directions == "none" else "all",
        questions=(Speeds(setup.heights_read),),
    )


def resampling_warnings(setup: Setup) -> list[str]:
    own, warnings = setup.own_offer.heights, []
    if dropped := tuple(z for z in setup.levels if z not in setup.heights):
        warnings.append(
            f"Dropped from `levels`: {heights_in_words(dropped)}, outside the source's own "
            f"{span_in_words(own)}."
        )
    if finer := heights_finer_than_own(setup):
        warnings.append(
            f"`levels` is finer than the source's own levels around {heights_in_words(finer)}. "
            "Resampling adds nothing there: it draws straight lines between them."
        )
    return warnings


def heights_finer_than_own(setup: Setup) -> tuple[float, ...]:
    """The resampled heights (m) that have no level of the source between their two neighbours."""
    own, heights = setup.own_offer.heights, setup.heights
    return tuple(
        z
        for below, z, above in zip(heights, heights[1:], heights[2:], strict=False)
        if setup.levels and not any(below * 1.005 < level < above * 0.995 for level in own)
    )
