"""What every report shares: the template environment, number formats and embedded figures."""

import base64
import hashlib
import io
import math
import warnings
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import jinja2
from jinja2.utils import htmlsafe_json_dumps
from markupsafe import Markup

from landfactor.files import atomic
from landfactor.version import __version__

if TYPE_CHECKING:  # matplotlib takes longer to import than a run's report takes to write
    from matplotlib.figure import Figure

TEMPLATES = Path(__file__).parent / "templates"
# Okabe and Ito's palette, which readers with colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")


class Script(NamedTuple):
    text: Markup
    checksum: str  # a page's security policy lets only its own scripts run


def bundled_text(name: str) -> str:
    return (TEMPLATES / name).read_text(encoding="utf-8")


@cache
def bundled_script(*names: str, licence: str = "") -> Script:
    """The files joined into one script, after the file of their licence."""
    notice = [f"/*\n{bundled_text(licence)}*/"] if licence else []
    text = "\n".join([*notice, *map(bundled_text, names)])
    return Script(Markup(text), base64.b64encode(hashlib.sha256(text.encode()).digest()).decode())


def script_data(content: object) -> Markup:
    """JSON that is safe inside a script element."""
    return htmlsafe_json_dumps(content, separators=(",", ":"), allow_nan=False)


def _counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def cell_text(value: object) -> str:
    """A number with four digits, a dash for a missing value, and anything else as it is."""
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if not isinstance(value, Real) or isinstance(value, Integral):
        return str(value)
    number = float(value) + 0.0  # no negative zero
    return f"{number:,.0f}" if 1e3 <= abs(number) < 1e9 else f"{number:.4g}"


def _numeric_columns(rows: list[Any]) -> list[bool]:
    return [any(isinstance(cell, Real) for cell in column) for column in zip(*rows)]


@cache
def _environment(folder: Path) -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([folder, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=cell_text, counted=_counted, numeric_columns=_numeric_columns)
    return environment


def render(template: Path, /, **values: object) -> str:
    """Fill in a template that extends base.html, which needs a `title` and may get `scripts`.

    All values are escaped.
    """
    defaults = {"version": __version__, "scripts": []}
    return _environment(template.parent).get_template(template.name).render(defaults | values)


def write_page(page: str, path: Path) -> None:
    with atomic(path) as temporary:
        temporary.write_bytes(page.encode())  # other line ends would change the scripts' checksums


def new_figure(width: float = 9, height: float = 3.6) -> "Figure":
    """A figure, in inches, that pyplot knows nothing of."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def data_uri(figure: "Figure", kind: Literal["png", "svg"] = "png", dpi: int = 130) -> str:
    """The figure as the `src` of an image. Labels are drawn as typed: a $ starts no formula."""
    from matplotlib.text import Text

    # Tick labels of logarithmic axes are formulas of matplotlib's own.
    formulas = {
        label
        for axes in figure.axes
        for axis in (axes.xaxis, axes.yaxis)
        if axis.get_scale() != "linear"
        for label in axis.get_ticklabels(which="both")
    }
    for text in figure.findobj(Text):
        text.set_parse_math(text in formulas)
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not support")
        figure.savefig(image, format=kind, dpi=dpi, metadata={"Date": None} if kind == "svg" else {"Software": None})
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{base64.b64encode(image.getvalue()).decode()}"
