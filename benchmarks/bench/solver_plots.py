"""The plots of the solvers suite."""
from pathlib import Path

from matplotlib.ticker import LogLocator

import figures
from cases import Problem, Result
from layout import figure as digits
from layout import is_ours


def ranking(problem: Problem, runs: dict[str, Result], path: Path) -> None:
    shown = sorted((result for result in runs.values() if result.solved), key=lambda result: -result.seconds)
    labels = [figures.STYLES[result.name].label for result in shown]
    colours = [figures.STYLES[result.name].colour for result in shown]
    figure, (time, memory) = figures.panels(2, width=4.6, height=3.9, ratios=[2, 1])
    bytes_per_row = [result.bytes / result.rows for result in shown]
    times = [result.seconds for result in shown]
    time.bar_label(time.barh(labels, times, color=colours), [digits(value) for value in times], padding=3)
    memory.bar_label(memory.barh(labels, bytes_per_row, color=colours), fmt="%.0f", padding=3)
    time.set(xlabel="seconds, set-up included")
    memory.set(xlabel="extra memory, bytes a row", yticks=[])
    for axes in (time, memory):
        axes.margins(x=0.2 if axes is memory else 0.1, y=0.02)
        axes.grid(False, axis="y")
    for text, result in zip(time.get_yticklabels(), shown):
        text.set_fontweight("bold" if is_ours(result) else "normal")
    figure.suptitle(f"Poisson on {problem.grid} points to 1e-8, one core; this plugin in bold")
    figures.save(figure, path)


def sizes(series: dict[int, dict[Problem, dict[str, Result]]], path: Path) -> None:
    figure, panels = figures.panels(len(series), width=5.6, height=4.8)
    for (dimension, problems), axes in zip(series.items(), panels):
        for name in figures.STYLES:
            solved = {problem.points: runs[name] for problem, runs in problems.items()
                      if name in runs and runs[name].solved}
            if solved:
                figures.line(axes, name, list(solved), [1e6 * run.seconds / run.rows for run in solved.values()],
                             linewidth=2.2 if "cjm" in name else 1.1)
        points = [problem.points for problem in problems]
        axes.set(xscale="log", yscale="log", xlabel="points an axis", title=f"Poisson in {dimension}D, to 1e-8",
                 ylabel="microseconds an unknown, set-up included")
        axes.set_xticks(points, [str(n) for n in points])
        axes.set_xticks([], minor=True)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.tick_params(axis="y", which="minor", labelleft=False)
        axes.yaxis.set_major_formatter("{x:g}")
    panels[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figures.save(figure, path)
