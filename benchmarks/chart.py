"""Error against time as an SVG picture, with both axes on a log scale."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from itertools import cycle
from math import ceil, floor, log10

from benchmarks.convergence import Point

_WIDTH, _HEIGHT = 760, 420
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 730, 50, 365
_COLOURS = ("#0072b2", "#009e73", "#d55e00")  # Distinct to colour-blind eyes too.


def error_against_time(series: Mapping[str, Sequence[Point]]) -> str:
    points = [point for each in series.values() for point in each]
    x, times = _axis((point.seconds for point in points), _LEFT, _RIGHT, steps=(1,))
    y, errors = _axis((point.error for point in points), _BOTTOM, _TOP, steps=(1, 2, 5))
    parts = [f'<rect width="{_WIDTH}" height="{_HEIGHT}" fill="white"/>']
    for time in times:
        parts.append(f'<path d="M{x(time)} {_TOP}V{_BOTTOM}" stroke="#ddd"/>')
        parts.append(_text(x(time), _BOTTOM + 18, f"{time:g} s" if time >= 1 else f"{1e3 * time:g} ms"))
    for error in errors:
        parts.append(f'<path d="M{_LEFT} {y(error)}H{_RIGHT}" stroke="#ddd"/>')
        parts.append(_text(_LEFT - 6, y(error) + 4, f"{100 * error:g} %", anchor="end"))
    for place, ((name, line), colour) in enumerate(zip(series.items(), cycle(_COLOURS))):
        corners = " ".join(f"{x(point.seconds)},{y(point.error)}" for point in line)
        parts.append(f'<polyline points="{corners}" fill="none" stroke="{colour}" stroke-width="2"/>')
        for point in line:
            parts.append(f'<circle cx="{x(point.seconds)}" cy="{y(point.error)}" r="4" fill="{colour}"/>')
            parts.append(_text(x(point.seconds) + 7, y(point.error) - 5, f"{point.paths:,}", colour, "start"))
        parts.append(_text(_LEFT + (place + 0.5) * (_RIGHT - _LEFT) / len(series), 30, f"● {name}", colour))
    parts.append(_text((_LEFT + _RIGHT) / 2, _HEIGHT - 12, "time on one thread; each point is labelled with its paths"))
    parts.append(f'<g transform="rotate(-90)">{_text(-(_TOP + _BOTTOM) / 2, 18, "Monte Carlo error of EPE")}</g>')
    head = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" font-family="sans-serif"'
    return "\n".join([f'<svg {head} font-size="13">', *parts, "</svg>\n"])


def _axis(
    values: Iterable[float], start: int, end: int, steps: Sequence[int]
) -> tuple[Callable[[float], float], list[float]]:
    """The place of a value, and the round values that enclose them all."""
    least, most = min(ordered := sorted(values)), ordered[-1]
    rounds = [step * 10.0**power for power in range(floor(log10(least)) - 1, ceil(log10(most)) + 2) for step in steps]
    low, high = max(each for each in rounds if each < least), min(each for each in rounds if each > most)

    def place(value: float) -> float:
        return round(start + (end - start) * log10(value / low) / log10(high / low), 1)

    return place, [each for each in rounds if low <= each <= high]


def _text(x: float, y: float, words: str, colour: str = "#333", anchor: str = "middle") -> str:
    return f'<text x="{x:g}" y="{y:g}" fill="{colour}" text-anchor="{anchor}">{escape(words)}</text>'
