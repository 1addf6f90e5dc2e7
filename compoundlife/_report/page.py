"""The report: one HTML page that loads nothing."""

from __future__ import annotations

import base64
import contextlib
import html
import io
import os
import secrets
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .. import plots
from .._checks import printable
from .._core import core
from .._study.comparison import GroupFindings
from .._study.findings import Findings, Section
from .._version import __version__
from .._warnings import filtered
from ..plots._checks import suits_qq
from . import layout
from .layout import escape

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: #fff;
  max-width: 56em; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; }
h1 { font-size: 1.6em; } h2 { font-size: 1.15em; margin-top: 1.6em; break-after: avoid; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .2em .7em; text-align: right; border-bottom: 1px solid #ddd;
  overflow-wrap: normal; }
th:first-child, td:first-child { text-align: left; }
section { overflow-x: auto; }
.verdict { font-size: 1.2em; }
.caution { border-left: 4px solid #D55E00; padding: .3em .7em; background: #fdf3ec; }
.aside { color: #444; }
img { width: 49%; min-width: 19em; } img:first-of-type { width: 100%; }
pre { font-size: 12px; white-space: pre-wrap; }
@media print { body { margin: 0; font-size: 10.5pt; } img { min-width: 0; }
  img:first-of-type { display: block; width: 80%; margin: auto; }
  section, img, pre, .caution { break-inside: avoid; } pre { font-size: 8pt; } }
"""
#: The picture of each kind of section.
_PLOTS: dict[str, Callable[..., object]] = {
    "modes": partial(plots.probability, method="integrated"),
    "forecast": plots.forecast,
    "replacement": plots.replacement,
}


def _draw(section: Section, ax: Axes) -> None:
    _PLOTS[section.key](section.subject, ax=ax)
    if section.setting:
        ax.title.set_text(f"{ax.get_title()}, for {printable(section.setting)}")


def _drawings(findings: Findings) -> Iterator[tuple[str, Callable[..., object]]]:
    study, best, asked = findings.owner, findings.selection.best, findings.asked
    alpha, grouped = asked.both_tails, isinstance(findings, GroupFindings)
    if core(best).bounds is None:
        options = {"at": asked.at, "alpha": alpha, "life": asked.life}
        yield "Probability plot", partial(plots.probability, study, **options)
        if findings.stress is not None:
            name, use = findings.stress
            yield (
                "Life against stress",
                partial(plots.life_stress, study, name, at=use, alpha=alpha),
            )
        else:
            yield "Survival", partial(plots.survival, study, alpha=alpha)
        if not grouped:
            yield "Hazard", partial(plots.hazard, study, alpha=alpha)
        if not grouped and suits_qq(core(best)):
            yield "Residuals", partial(plots.qq, best)
    for section in findings.sections:
        if section.key in _PLOTS:
            yield section.title, partial(_draw, section)
    if len(findings.selection.outcomes) > 1:
        yield "Ranking of the families", partial(plots.ranking, findings.selection.ranking)


def _pictures(findings: Findings) -> str:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        return "<p>The pictures need matplotlib, the extra compoundlife[plot].</p>"
    images: list[str] = []
    for name, draw in _drawings(findings):
        figure = Figure(figsize=(5.2, 3.7) if images else (9.2, 5.8), layout="constrained")
        draw(ax=figure.subplots())
        content = base64.b64encode(picture(figure, "png")).decode()
        images.append(f'<img alt="{escape(name)}" src="data:image/png;base64,{content}">')
    return "\n".join(images)


def picture(figure: Figure, kind: str) -> bytes:
    with io.BytesIO() as content, filtered(UserWarning, message="Glyph"):
        metadata = {"Software": None} if kind == "png" else None
        figure.savefig(content, format=kind, dpi=130, metadata=metadata)
        return content.getvalue()


def render(
    findings: Findings,
    title: str,
    notes: Sequence[str],
    command: str | None = None,
    account: str | None = None,
) -> str:
    best = findings.selection.best
    totals = core(best).totals
    account = (
        account or f"{totals.units:.10g} units, of which {totals.failures:.10g} failed."
    )
    verdict, *rest = layout.answer(findings)
    warnings = [
        layout.Block("caution", note) for note in notes if note.startswith("Warning")
    ]
    top = [verdict, layout.Block("aside", account), *warnings, *rest]
    facts = dict.fromkeys([account, *notes])
    fit = layout.best_fit(findings)
    details = f"<h2>Best fit</h2>\n<pre>{html.escape(fit.as_text())}</pre>" if fit else ""
    origin = f"<pre>{escape(command)}</pre>" if command else ""
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{escape(title)}</title><style>{_STYLE}</style></head><body>
<h1>{escape(title)}</h1>
{layout.as_html(top)}
<h2>Pictures</h2>
<div>{_pictures(findings)}</div>
<h2>Ranking</h2>
{layout.as_html(layout.families(findings))}
{details}
<h2>Data</h2>
<ul>{"".join(f"<li>{escape(fact)}</li>" for fact in facts)}</ul>
<h2>To reproduce</h2>
{origin}<p>Made by compoundlife {__version__}{"" if command else ", with analyze"}.</p>
</body></html>
"""


def _stream(path: str | os.PathLike[str]) -> str | int | None:
    """Return what to add to, if the path is a pipe, a terminal or an open descriptor."""
    for number in (1, 2):  # the output itself, which may be going to the end of a log
        with contextlib.suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(number)):
                return number
    special = os.path.exists(path) and not os.path.isfile(path)
    opened = os.path.abspath(path).startswith(("/dev/fd/", "/proc/"))
    return os.fspath(path) if special or opened else None


def write_whole(path: str | os.PathLike[str], content: bytes) -> None:
    """Write beside the file and then rename, so that it is never seen half written."""
    if (stream := _stream(path)) is not None:
        sys.stdout.flush()
        with open(stream, "ab", closefd=not isinstance(stream, int)) as file:
            file.write(content)
        return
    target = Path(os.path.realpath(path))
    partial_file = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        partial_file.write_bytes(content)
        if target.exists():
            partial_file.chmod(target.stat().st_mode)
        partial_file.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            partial_file.unlink()
