"""The benchmark's plots."""
from pathlib import Path
from typing import Iterable, Mapping

from matplotlib.ticker import LogLocator

import figures
from cases import Problem, Result
from layout import figure as digits
from layout import label, ratio


def ranking(title: str, results: Iterable[Result], path: Path) -> None:
    shown = sorted((result for result in results if result.solved), key=lambda result: -result.seconds)
    labels = [label(result) for result in shown]
    colours = [figures.STYLES[result.name].colour for result in shown]
    figure, (time, memory) = figures.panels(2, width=4.6, height=1.2 + 0.28 * len(shown), ratios=[2, 1])
    time.bar_label(time.barh(labels, [result.seconds for result in shown], color=colours),
                   [digits(result.seconds, result.uncertainty) for result in shown], padding=3)
    memory.bar_label(memory.barh(labels, [result.bytes / result.rows for result in shown], color=colours), fmt="%.0f",
                     padding=3)
    time.set(xlabel="seconds, set-up included")
    time.locator_params(axis="x", nbins=5)
    memory.set(xlabel="extra memory, bytes a row", yticks=[])
    for axes in (time, memory):
        axes.margins(x=0.2, y=0.02)
        axes.grid(False, axis="y")
    for text, result in zip(time.get_yticklabels(), shown):
        text.set_fontweight("bold" if "cjm" in result.name else "normal")
    figure.suptitle(figures.literal(title))
    figures.save(figure, path)


def leads(rows: Mapping[str, tuple[Result, Result]], path: Path) -> None:
    """Each row is a peer and cjm. The bars start at a tie, so a loss points left."""
    shown = {f"{title}\nagainst {label(peer)}": (peer, ours)
             for title, (peer, ours) in rows.items() if peer.solved and ours.solved}
    figure, (axes,) = figures.panels(1, width=8, height=1 + 0.42 * len(rows))
    values = [peer.seconds / ours.seconds for peer, ours in shown.values()]
    axes.barh(list(shown), [value - 1 for value in values], 0.6, left=1,
              color=[figures.STYLES["cjm" if value >= 1 else "sor"].colour for value in values])
    for position, (value, pair) in enumerate(zip(values, shown.values())):
        axes.annotate(ratio(*pair), (value, position), (4 if value >= 1 else -4, 0), textcoords="offset points",
                      ha="left" if value >= 1 else "right", va="center")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(xscale="log", xlim=(min([1, *values]) / 1.5, max([1, *values]) * 1.5),
             xlabel="times as fast as the fastest built-in solver, set-up included")
    plain_ticks(axes.xaxis)
    axes.tick_params(axis="y", labelsize=9)
    axes.grid(False, axis="y")
    axes.invert_yaxis()
    figures.save(figure, path)


def plain_ticks(axis: figures.Axes) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def sizes(results: Mapping[Problem, Iterable[Result]], path: Path) -> None:
    figure, panels = figures.panels(2, width=5.6, height=4.8)
    for dimension, axes in zip((2, 3), panels):
        problems = {problem: runs for problem, runs in results.items() if len(problem.shape) == dimension}
        for name in figures.STYLES:
            solved = {problem.points: run for problem, runs in problems.items() for run in runs
                      if run.name == name and run.solved}
            if solved:
                figures.line(axes, name, list(solved), [1e6 * run.seconds / run.rows for run in solved.values()],
                             linewidth=2.2 if "cjm" in name else 1.1, linestyle="--" if name == "sine" else "-")
        points = [problem.points for problem in problems]
        axes.set(xscale="log", yscale="log", xlabel="points an axis", title=f"Poisson in {dimension}D, to 1e-8",
                 ylabel="microseconds an unknown, set-up included")
        axes.set_xticks(points, [str(n) for n in points], fontsize=8.5)
        axes.set_xticks([], minor=True)
        plain_ticks(axes.yaxis)
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figures.save(figure, path)
